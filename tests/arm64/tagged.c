/* tagged NODE userptr|read COUNT: capture.c, with a tag in the top byte of its pointers, as under HWASan or MTE. */
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/prctl.h>

#define TAGGED(pointer) ((void *)((unsigned long)(pointer) | 0xb4UL << 56))
#define malloc(size) TAGGED(malloc(size))
#define main capture
#include "../programs/capture.c"
#undef main

int main(int count, char **arguments)
{
	struct v4l2_ext_control control = { .id = V4L2_CID_BRIGHTNESS, .value = -1 };
	struct v4l2_ext_controls controls = { .count = 1, .controls = TAGGED(&control) };
	int fd;

	CHECK(count == 4 && !prctl(PR_SET_TAGGED_ADDR_CTRL, PR_TAGGED_ADDR_ENABLE, 0, 0, 0));
	CHECK((fd = open(TAGGED(arguments[1]), O_RDWR)) >= 0);
	CHECK(!ioctl(fd, VIDIOC_G_EXT_CTRLS, TAGGED(&controls)) && control.value != -1 && !close(fd));
	return capture(count, arguments);
}
