/*
 * frames mmap|userptr NODE COUNT: capture. Print the frames lost and the seconds taken, then how many
 * microseconds after its timestamp each frame arrived.
 * frames read NODE COUNT: print 0 and the seconds taken.
 * frames memcpy BYTES COUNT: print the seconds that so many copies take, into as many buffers as a capture has.
 */
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define MUST(condition) do { if (!(condition)) { perror(#condition); exit(1); } } while (0)
#define BUFFERS 4

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static void copy(size_t size, int count)
{
	char *volatile memory = memset(malloc((BUFFERS + 1) * size), 1, (BUFFERS + 1) * size);
	double start = now();

	for (int i = 0; i < count; i++)
		memcpy(memory + i % BUFFERS * size, memory + BUFFERS * size, size);
	printf("%f\n", now() - start);
}

static size_t frame_size(int fd)
{
	struct v4l2_format format = { .type = 1 };

	MUST(!ioctl(fd, VIDIOC_G_FMT, &format));
	return format.fmt.pix.sizeimage;
}

static void read_frames(int fd, int count)
{
	size_t size = frame_size(fd);
	char *frame = malloc(size);
	double start;

	MUST(read(fd, frame, size) == (ssize_t)size);	/* which starts the stream */
	start = now();
	for (int i = 0; i < count; i++)
		MUST(read(fd, frame, size) == (ssize_t)size);
	printf("0 %f\n", now() - start);
}

static void capture(int fd, enum v4l2_memory memory, int count)
{
	struct v4l2_requestbuffers request = { .count = BUFFERS, .type = 1, .memory = memory };
	struct v4l2_buffer buffer = { .type = 1, .memory = memory };
	double *late = calloc(count, sizeof(*late)), start;

	MUST(!ioctl(fd, VIDIOC_REQBUFS, &request));
	for (buffer.index = 0; buffer.index < BUFFERS; buffer.index++) {
		if (memory == V4L2_MEMORY_USERPTR)
			buffer.m.userptr = (unsigned long)malloc(buffer.length = frame_size(fd));
		MUST(!ioctl(fd, VIDIOC_QBUF, &buffer));
		if (memory == V4L2_MEMORY_MMAP)
			MUST(mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, fd, buffer.m.offset) != MAP_FAILED);
	}
	MUST(!ioctl(fd, VIDIOC_STREAMON, &request.type));
	start = now();
	for (int i = 0; i < count; i++) {
		MUST(!ioctl(fd, VIDIOC_DQBUF, &buffer));
		late[i] = (now() - buffer.timestamp.tv_sec) * 1e6 - buffer.timestamp.tv_usec;
		if (i == count - 1)
			printf("%d %f\n", buffer.sequence - i, now() - start);
		MUST(!ioctl(fd, VIDIOC_QBUF, &buffer));
	}
	for (int i = 0; i < count; i++)
		printf("%.0f\n", late[i]);
}

int main(int count, char **arguments)
{
	const char *way;

	MUST(count == 4);
	way = arguments[1], count = atoi(arguments[3]);
	if (!strcmp(way, "memcpy"))
		copy(atol(arguments[2]), count);
	else if (!strcmp(way, "read"))
		read_frames(open(arguments[2], O_RDWR), count);
	else
		capture(open(arguments[2], O_RDWR), strcmp(way, "mmap") ? V4L2_MEMORY_USERPTR : V4L2_MEMORY_MMAP, count);
}
