/* kills COUNT: kill so many streaming programs, each at a random moment, and at once ask for the queue. */
#include "checks.h"

#include <poll.h>
#include <signal.h>

static void capture(int started, int polls)
{
	int fd = open(VIDEO, O_RDWR);
	struct v4l2_buffer buffer;

	CHECK(!request(fd, 2, V4L2_MEMORY_MMAP) && mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0) != MAP_FAILED);
	CHECK(!queue(fd, 0) && !stream(fd, 1) && !close(started));
	for (;;) {
		CHECK(!polls || poll(&(struct pollfd){ fd, POLLIN }, 1, -1) == 1);
		CHECK(!dequeue(fd, &buffer) && !queue(fd, buffer.index));
	}
}

int main(int count, char **arguments)
{
	int witness = open(VIDEO, O_RDWR), kills = count == 2 ? atoi(arguments[1]) : 0, held = 0;

	for (int i = 0; i < kills; i++) {
		int started[2], status;
		pid_t child;

		CHECK(!pipe(started) && (child = fork()) >= 0);
		if (!child)
			capture(started[1], i % 2);
		CHECK(!close(started[1]) && !read(started[0], &status, 1) && !close(started[0]));
		usleep(rand() % 1500);
		CHECK(!kill(child, SIGKILL) && waitpid(child, &status, 0) == child && WIFSIGNALED(status));
		held += request(witness, 0, V4L2_MEMORY_MMAP) != 0;
	}
	printf("%d of %d held the queue\n", held, kills);
}
