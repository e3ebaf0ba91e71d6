/* What the test programs share: a check that names its line, and the calls of a small V4L2 application. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition) do { \
	if (!(condition)) { \
		fprintf(stderr, "%s:%d: %s (errno %d)\n", __FILE__, __LINE__, #condition, errno); \
		_exit(1); \
	} \
} while (0)
#define FAILS(call, error) CHECK((long)(call) == -1 && errno == (error))
#define RUN(check) do { check(); puts(#check); fflush(stdout); } while (0)

#define VIDEO "/dev/video0"
#define CAPTURE V4L2_BUF_TYPE_VIDEO_CAPTURE

/* valgrind rightly complains of those that a test passes on purpose. */
static inline int wants_bad_pointers(void)
{
	return !getenv("NO_BAD_POINTERS") || !*getenv("NO_BAD_POINTERS");
}

static inline int answers(int fd)
{
	struct v4l2_capability capability;

	return !ioctl(fd, VIDIOC_QUERYCAP, &capability) && !strcmp((char *)capability.driver, "v4l2-mock");
}

static inline int request(int fd, unsigned int count, unsigned int memory)
{
	struct v4l2_requestbuffers buffers = { .count = count, .type = CAPTURE, .memory = memory };

	return ioctl(fd, VIDIOC_REQBUFS, &buffers);
}

static inline int stream(int fd, int on)
{
	int type = CAPTURE;

	return ioctl(fd, on ? VIDIOC_STREAMON : VIDIOC_STREAMOFF, &type);
}

static inline int queue(int fd, unsigned int index)
{
	struct v4l2_buffer buffer = { .index = index, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP };

	return ioctl(fd, VIDIOC_QBUF, &buffer);
}

static inline int dequeue(int fd, struct v4l2_buffer *buffer)
{
	*buffer = (struct v4l2_buffer){ .type = CAPTURE, .memory = V4L2_MEMORY_MMAP };
	return ioctl(fd, VIDIOC_DQBUF, buffer);
}

/* A handle that streams with no buffer queued, so that DQBUF blocks. */
static inline int starved(void)
{
	int fd = open(VIDEO, O_RDWR);

	CHECK(!request(fd, 2, V4L2_MEMORY_MMAP) && !stream(fd, 1));
	return fd;
}

static inline int succeeded(pid_t child)
{
	int status;

	return waitpid(child, &status, 0) == child && !status;
}
