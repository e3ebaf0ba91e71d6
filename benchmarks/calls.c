/*
 * calls bare|ioctl|files|cycles COUNT [NODE]: print the microseconds that one of something takes.
 *
 *   bare    a round trip of an ioctl's size over a Unix socket, to a child that only echoes
 *   ioctl   G_DV_TIMINGS
 *   files   poll() and read() of a file that is no device of ours
 *   cycles  open, stream one frame, close
 */
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define MUST(condition) do { if (!(condition)) { perror(#condition); exit(1); } } while (0)

static struct v4l2_dv_timings timings;
static const char *node = "/dev/video0";
static int fd;

static void bare(void)
{
	MUST(write(fd, &timings, sizeof(timings)) > 0 && read(fd, &timings, sizeof(timings)) > 0);
}

static void get_timings(void)
{
	MUST(!ioctl(fd, VIDIOC_G_DV_TIMINGS, &timings) && timings.bt.width == 1920);
}

static void files(void)
{
	MUST(poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, -1) == 1 && read(fd, &timings, 1) == 1);
}

static void cycle(void)
{
	struct v4l2_requestbuffers request = { .count = 2, .type = 1, .memory = V4L2_MEMORY_MMAP };
	struct v4l2_buffer buffer = { .type = 1, .memory = V4L2_MEMORY_MMAP };
	int video = open(node, O_RDWR);

	MUST(!ioctl(video, VIDIOC_REQBUFS, &request) && !ioctl(video, VIDIOC_QBUF, &buffer));
	MUST(!ioctl(video, VIDIOC_STREAMON, &buffer.type) && poll(&(struct pollfd){ video, POLLIN, 0 }, 1, -1) == 1);
	MUST(!ioctl(video, VIDIOC_DQBUF, &buffer) && !close(video));
}

static int echoing_child(void)
{
	int ends[2];

	MUST(!socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
	if (!fork()) {
		close(ends[0]);
		while (read(ends[1], &timings, sizeof(timings)) > 0)
			MUST(write(ends[1], &timings, sizeof(timings)) > 0);
		_exit(0);
	}
	close(ends[1]);
	return ends[0];
}

int main(int count, char **arguments)
{
	void (*step)(void) = cycle;
	struct timespec start, end;
	long times;

	MUST(count >= 3 && (times = atol(arguments[2])) > 0);
	node = count > 3 ? arguments[3] : node;
	if (!strcmp(arguments[1], "bare"))
		step = bare, fd = echoing_child();
	else if (!strcmp(arguments[1], "ioctl"))
		step = get_timings, fd = open(node, O_RDWR);
	else if (!strcmp(arguments[1], "files"))
		step = files, fd = open("/dev/zero", O_RDONLY);
	step();
	clock_gettime(CLOCK_MONOTONIC, &start);
	for (long done = 0; done < times; done++)
		step();
	clock_gettime(CLOCK_MONOTONIC, &end);
	printf("%f\n", ((end.tv_sec - start.tv_sec) * 1e6 + (end.tv_nsec - start.tv_nsec) / 1e3) / times);
}
