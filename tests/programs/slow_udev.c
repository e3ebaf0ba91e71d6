/* Watching /dev for `webcam`. Rules replug it: at G_PRIORITY with a very slow udev, at the next open with a quicker. */
#include "checks.h"

#include <poll.h>
#include <sys/inotify.h>

#define LINK "/dev/v4l/by-path/platform-v4l2-mock.0-video-index0"

static int watcher;

/* The mask of video0's next event, or 0 if none comes in time. */
static unsigned int next_event(int milliseconds)
{
	static char events[4096] __attribute__((aligned(8))), *at, *end;

	for (;;) {
		struct inotify_event *event;

		if (at == end) {
			ssize_t length;

			if (poll(&(struct pollfd){ watcher, POLLIN }, 1, milliseconds) != 1)
				return 0;
			length = read(watcher, events, sizeof(events));
			end = (at = events) + (length > 0 ? length : 0);
			continue;
		}
		event = (struct inotify_event *)at;
		at += sizeof(*event) + event->len;
		if (event->len && !strcmp(event->name, "video0"))
			return event->mask;
	}
}

static void wait_until_it_returns(void)
{
	CHECK(next_event(30000) == IN_ATTRIB && next_event(30000) == IN_DELETE && next_event(30000) == IN_CREATE);
}

static void an_open_at_in_create_is_refused(void)
{
	int fd = open(VIDEO, O_RDWR), priority;

	CHECK(!ioctl(fd, VIDIOC_G_PRIORITY, &priority) && !close(fd));
	wait_until_it_returns();
	CHECK(!next_event(0));
	FAILS(access(LINK, F_OK), ENOENT);
	FAILS(open(VIDEO, O_RDWR), EACCES);
}

static void an_open_at_in_attrib_succeeds(void)
{
	wait_until_it_returns();
	CHECK(next_event(30000) == IN_ATTRIB && answers(open(LINK, O_RDWR)));
}

int main(void)
{
	watcher = inotify_init1(IN_NONBLOCK);
	CHECK(inotify_add_watch(watcher, "/dev", IN_CREATE | IN_DELETE | IN_ATTRIB) > 0);
	RUN(an_open_at_in_create_is_refused);
	RUN(an_open_at_in_attrib_succeeds);
}
