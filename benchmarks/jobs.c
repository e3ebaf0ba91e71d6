/*
 * jobs NODE SENT WxH MADE WxH FILE COUNT: pass so many frames through a multi-planar memory-to-memory node, from the
 * format SENT to the format MADE, and print the seconds from the first to the last. FILE is sent again and again. Each
 * of its frames follows its length, in 4 bytes.
 */
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define MUST(condition) do { if (!(condition)) { perror(#condition); exit(1); } } while (0)
#define OUTPUT V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE
#define CAPTURE V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
#define BUFFERS 4

static int fd;
static struct v4l2_plane plane;
static char *file, *next, *end, *memory[BUFFERS];

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static int on_buffer(unsigned long request, int type, int index)
{
	struct v4l2_buffer buffer = { .index = index, .type = type, .memory = 1, .m.planes = &plane, .length = 1 };

	MUST(!ioctl(fd, request, &buffer));
	return buffer.index;
}

static void set_format(int type, const char *fourcc, const char *size)
{
	struct v4l2_format format = { .type = type };

	memcpy(&format.fmt.pix_mp.pixelformat, fourcc, 4);
	sscanf(size, "%ux%u", &format.fmt.pix_mp.width, &format.fmt.pix_mp.height);
	MUST(!ioctl(fd, VIDIOC_S_FMT, &format));
}

static void start(int type, int count)
{
	struct v4l2_requestbuffers request = { .count = count, .type = type, .memory = 1 };

	MUST(!ioctl(fd, VIDIOC_REQBUFS, &request) && !ioctl(fd, VIDIOC_STREAMON, &type));
}

static void send(int index)
{
	next = next < end ? next : file;
	memcpy(&plane.bytesused, next, 4);
	memcpy(memory[index], next + 4, plane.bytesused);
	next += 4 + plane.bytesused;
	on_buffer(VIDIOC_QBUF, OUTPUT, index);
}

int main(int count, char **arguments)
{
	double first = 0;
	int frames;

	MUST(count == 8 && (fd = open(arguments[6], O_RDONLY)) >= 0);
	count = lseek(fd, 0, SEEK_END), frames = atoi(arguments[7]);
	next = file = mmap(NULL, count, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd, 0), end = file + count;
	MUST((fd = open(arguments[1], O_RDWR)) >= 0);
	set_format(OUTPUT, arguments[2], arguments[3]);
	set_format(CAPTURE, arguments[4], arguments[5]);
	start(OUTPUT, BUFFERS);
	start(CAPTURE, 2 * BUFFERS);
	for (int index = 0; index < 2 * BUFFERS; index++)
		on_buffer(VIDIOC_QBUF, CAPTURE, index);
	for (int index = 0; index < BUFFERS; index++) {
		on_buffer(VIDIOC_QUERYBUF, OUTPUT, index);
		MUST((memory[index] = mmap(NULL, plane.length, PROT_WRITE, MAP_SHARED, fd, plane.m.mem_offset)) != MAP_FAILED);
		send(index);
	}
	for (int made = 0; made <= frames;) {
		struct pollfd ready = { fd, POLLIN | POLLOUT };

		MUST(poll(&ready, 1, 10000) == 1 && !(ready.revents & POLLERR));
		if (ready.revents & POLLOUT)
			send(on_buffer(VIDIOC_DQBUF, OUTPUT, 0));
		if (ready.revents & POLLIN) {
			on_buffer(VIDIOC_QBUF, CAPTURE, on_buffer(VIDIOC_DQBUF, CAPTURE, 0));
			first = made++ ? first : now();
		}
	}
	printf("%f\n", now() - first);
}
