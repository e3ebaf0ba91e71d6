/*
 * bystander: call G_DV_TIMINGS on /dev/video0 every half millisecond. Print a line once the node is open, and
 * when the input ends, the milliseconds that the longest call took.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <time.h>

static double milliseconds(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

int main(void)
{
	struct v4l2_dv_timings timings;
	int fd = open("/dev/video0", O_RDWR);
	double longest = 0;

	puts("open");
	fflush(stdout);
	while (!ppoll(&(struct pollfd){ 0, POLLIN, 0 }, 1, &(struct timespec){ 0, 500000 }, NULL)) {
		double start = milliseconds(), taken;

		if (ioctl(fd, VIDIOC_G_DV_TIMINGS, &timings))
			return 1;
		taken = milliseconds() - start;
		longest = taken > longest ? taken : longest;
	}
	printf("%f\n", longest);
}
