/* Captures from /dev/video0, and after an unplug looks for that name again. Its argument says how it tidies up. */
#include "checks.h"

#include <time.h>

#define FRAMES 10

static const char *habit;

static int has_habit(const char *name)
{
	return !strcmp(habit, name);
}

static void compute_for(clock_t ticks)
{
	for (clock_t start = clock(); clock() - start < ticks;)
		;
}

/* Whether it got all its frames. */
static int capture(int fd)
{
	struct v4l2_buffer buffer = { .type = CAPTURE, .memory = V4L2_MEMORY_MMAP };
	int frames = 0;

	CHECK(!request(fd, 2, V4L2_MEMORY_MMAP) && !ioctl(fd, VIDIOC_QUERYBUF, &buffer));
	size_t length = buffer.length;
	void *picture = mmap(NULL, length, PROT_READ, MAP_SHARED, fd, buffer.m.offset);

	CHECK(picture != MAP_FAILED && !queue(fd, 0) && !queue(fd, 1) && !stream(fd, 1));
	while (frames < FRAMES && !dequeue(fd, &buffer) && !queue(fd, buffer.index))
		frames++;
	if (has_habit("is-slow"))
		compute_for(CLOCKS_PER_SEC / 5);
	if (!has_habit("leaks-handle"))
		close(fd);
	if (!has_habit("leaks-mapping"))
		munmap(picture, length);
	return frames == FRAMES;
}

int main(int count, char **arguments)
{
	habit = count > 1 ? arguments[1] : "";
	for (;; usleep(10000)) {
		int fd = open(VIDEO, O_RDWR);

		if (fd >= 0 && capture(fd))
			return puts("captured") < 0;
		if (!access("/dev/video1", F_OK))
			return puts("lost its name") < 0;
	}
}
