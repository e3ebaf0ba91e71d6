/* grabber [forever]: take eight frames. With -DCARELESS it has a crash, a hang and a spin on its error paths. */
#include "checks.h"

#include <poll.h>

#ifndef CARELESS
#define CARELESS 0
#endif

int main(int count, char **arguments)
{
	struct v4l2_buffer buffer = { .type = CAPTURE, .memory = V4L2_MEMORY_MMAP };
	int fd = open(VIDEO, O_RDWR | O_NONBLOCK), sum = 0;
	volatile char *memory;

	(void)arguments;
	CHECK(fd >= 0 && !request(fd, 2, V4L2_MEMORY_MMAP) && !ioctl(fd, VIDIOC_QUERYBUF, &buffer));
	memory = mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, fd, 0);
	CHECK(CARELESS || memory != MAP_FAILED);
	CHECK(!queue(fd, 0) && !queue(fd, 1));
	while (stream(fd, 1))
		if (!CARELESS || errno != EBUSY)
			return 1;
	for (int frames = 0; frames < 8 || count > 1; frames++) {
		CHECK(poll(&(struct pollfd){ fd, POLLIN }, 1, 3000) == 1);
		if (dequeue(fd, &buffer)) {
			if (CARELESS && errno == EPIPE)
				pause();
			return 1;
		}
		sum += memory[0];
		CHECK(!queue(fd, buffer.index));
	}
	return !sum;
}
