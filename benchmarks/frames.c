/*
 * frames NODE COUNT: capture with MMAP. Print the frames lost and the seconds taken, then how many
 * microseconds after its timestamp each frame arrived.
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

static void capture(const char *node, int count)
{
	struct v4l2_requestbuffers request = { .count = BUFFERS, .type = 1, .memory = V4L2_MEMORY_MMAP };
	struct v4l2_buffer buffer = { .type = 1, .memory = V4L2_MEMORY_MMAP };
	double *late = calloc(count, sizeof(*late)), start;
	int fd = open(node, O_RDWR);

	MUST(!ioctl(fd, VIDIOC_REQBUFS, &request));
	for (buffer.index = 0; buffer.index < BUFFERS; buffer.index++) {
		MUST(!ioctl(fd, VIDIOC_QBUF, &buffer));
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
	MUST(count >= 3);
	if (count == 4)
		copy(atol(arguments[2]), atoi(arguments[3]));
	else
		capture(arguments[1], atoi(arguments[2]));
}
