/* capture NODE userptr|read COUNT: write raw frames to standard output. It also checks blocking and signals. */
#include "checks.h"

#include <poll.h>
#include <signal.h>

static void ignore(int number)
{
	(void)number;
}

static void with_user_pointers(int fd, size_t size, int count)
{
	struct v4l2_buffer buffer = { .type = CAPTURE, .memory = V4L2_MEMORY_USERPTR, .length = size };
	struct v4l2_event event;

	CHECK(!request(fd, count, V4L2_MEMORY_USERPTR) && !stream(fd, 1));
	CHECK(!fcntl(fd, F_SETFL, O_NONBLOCK));
	FAILS(ioctl(fd, VIDIOC_DQBUF, &buffer), EAGAIN);
	FAILS(ioctl(fd, VIDIOC_DQEVENT, &event), ENOENT);
	CHECK(!fcntl(fd, F_SETFL, 0) && !sigaction(SIGALRM, &(struct sigaction){ .sa_handler = ignore }, NULL));
	ualarm(200000, 200000);
	FAILS(ioctl(fd, VIDIOC_DQBUF, &buffer), EINTR);
	ualarm(0, 0);
	buffer.m.userptr = 4096;
	FAILS(ioctl(fd, VIDIOC_QBUF, &buffer), EFAULT);
	CHECK(!stream(fd, 0));
	for (int i = 0; i < count; i++) {
		buffer.index = i;
		buffer.m.userptr = (unsigned long)malloc(size);
		CHECK(!ioctl(fd, VIDIOC_QBUF, &buffer));
	}
	CHECK(!stream(fd, 1));
	while (count--) {
		CHECK(poll(&(struct pollfd){ fd, POLLIN }, 1, -1) == 1 && !ioctl(fd, VIDIOC_DQBUF, &buffer));
		CHECK(fwrite((void *)buffer.m.userptr, buffer.bytesused, 1, stdout));
	}
}

static void with_read(int fd, size_t size, int count)
{
	char *frame = malloc(size + 1);

	while (count--)
		CHECK(read(fd, frame, size + 1) == (ssize_t)size && fwrite(frame, size, 1, stdout));
}

int main(int count, char **arguments)
{
	struct v4l2_format format = { .type = CAPTURE };
	int fd;

	CHECK(count == 4 && (fd = open(arguments[1], O_RDWR)) >= 0 && !ioctl(fd, VIDIOC_G_FMT, &format));
	(strcmp(arguments[2], "read") ? with_user_pointers : with_read)(fd, format.fmt.pix.sizeimage, atoi(arguments[3]));
	return 0;
}
