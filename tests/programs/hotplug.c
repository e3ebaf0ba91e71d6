/* Hearing of `webcam` by netlink and inotify. A rule unplugs it and plugs it in again at each G_PRIORITY. */
#include "checks.h"

#include <linux/netlink.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <sys/statfs.h>
#include <sys/syscall.h>

#define REMOVAL "remove@/devices/platform/v4l2-mock.0/video4linux/video0"
#define SYSFS_MAGIC 0x62656572

static void replug(void)
{
	int fd = open(VIDEO, O_RDWR), priority;

	CHECK(!ioctl(fd, VIDIOC_G_PRIORITY, &priority) && !close(fd));
}

static int monitor(int flags, unsigned int groups)
{
	struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = groups };
	int fd = socket(AF_NETLINK, SOCK_RAW | flags, NETLINK_KOBJECT_UEVENT);

	CHECK(fd >= 0 && !bind(fd, (struct sockaddr *)&address, sizeof(address)));
	return fd;
}

/* The machine may have events of its own at any time. */
static int hears_the_removal(int fd)
{
	char text[4096] = "";

	while (recv(fd, text, sizeof(text), MSG_DONTWAIT) > 0)
		if (!strcmp(text, REMOVAL))
			return 1;
	return 0;
}

static void a_monitor_looks_like_netlink(void)
{
	int fd = monitor(SOCK_NONBLOCK | SOCK_CLOEXEC, 2), value = 0;
	struct sockaddr_nl own = { 0 };
	socklen_t size = sizeof(own);

	CHECK(!getsockname(fd, (struct sockaddr *)&own, &size) && size == sizeof(own));
	CHECK(own.nl_family == AF_NETLINK && own.nl_pid && own.nl_groups == 2);
	size = sizeof(value);
	CHECK(!getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &value, &size) && value == AF_NETLINK);
	CHECK(!getsockopt(fd, SOL_SOCKET, SO_TYPE, &value, &size) && value == SOCK_RAW);
	CHECK(fcntl(fd, F_GETFL) & O_NONBLOCK && fcntl(fd, F_GETFD) == FD_CLOEXEC);
	FAILS(bind(fd, (struct sockaddr *)&own, 2), EINVAL);
	FAILS(socket(AF_NETLINK, SOCK_STREAM, NETLINK_KOBJECT_UEVENT), ESOCKTNOSUPPORT);
	close(fd);
}

static void the_kernels_events_come_from_port_0_and_root(void)
{
	char text[4096] = "", control[CMSG_SPACE(sizeof(struct ucred))] __attribute__((aligned(8)));
	struct sockaddr_nl sender = { .nl_pid = 7 };
	struct iovec part = { text, sizeof(text) };
	struct msghdr message = { .msg_name = &sender, .msg_iov = &part, .msg_iovlen = 1, .msg_control = control };
	struct ucred credentials;
	int fd = monitor(0, 1), on = 1;
	ssize_t length;

	CHECK(!setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &on, sizeof(on)));
	replug();
	do {
		message.msg_namelen = sizeof(sender);
		message.msg_controllen = sizeof(control);
		CHECK((length = recv(fd, NULL, 0, MSG_PEEK | MSG_TRUNC)) > 0 && recvmsg(fd, &message, 0) == length);
	} while (strcmp(text, REMOVAL));
	CHECK(message.msg_namelen == sizeof(sender) && sender.nl_pid == 0 && sender.nl_groups == 1);
	memcpy(&credentials, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof(credentials));
	CHECK(credentials.pid == 0 && credentials.uid == 0);
	close(fd);
}

static void only_members_hear_and_a_copy_does_too(void)
{
	int fd = monitor(0, 0), copy = dup(fd), set = epoll_create1(0), group = 1;
	struct epoll_event event = { .events = EPOLLIN };

	CHECK(!epoll_ctl(set, EPOLL_CTL_ADD, fd, &event));
	replug();
	CHECK(epoll_wait(set, &event, 1, 0) == 0);
	CHECK(!setsockopt(copy, 270, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)));
	replug();
	CHECK(epoll_wait(set, &event, 1, 0) == 1 && hears_the_removal(copy));
	CHECK(!close(fd) && !close(copy) && !close(set));
}

/* A letter for each event of video0 on that watch, and ! for its end. The instance must not block. */
static const char *story(int fd, int watch)
{
	static char letters[32];
	char events[4096] __attribute__((aligned(8))), *end = letters;
	ssize_t length;

	while ((length = read(fd, events, sizeof(events))) > 0) {
		for (char *at = events; at < events + length; at += sizeof(struct inotify_event)) {
			struct inotify_event *event = (struct inotify_event *)at;

			CHECK(event->wd == watch);
			if (event->mask & IN_IGNORED)
				*end++ = '!';
			else if (event->len && !strcmp(event->name, "video0"))
				*end++ = event->mask & IN_CREATE ? 'c' : event->mask & IN_DELETE ? 'd' : 'a';
			at += event->len;
		}
	}
	CHECK(errno == EAGAIN);
	*end = '\0';
	return letters;
}

static void a_watch_on_dev_has_the_kernels_events_under_one_number(void)
{
	int fd = inotify_init1(IN_NONBLOCK), watch = inotify_add_watch(fd, "/dev/", IN_CREATE | IN_DELETE | IN_ATTRIB);

	replug();
	CHECK(!strcmp(story(fd, watch), "adca"));
	CHECK(syscall(SYS_inotify_add_watch, fd, "/dev", IN_DELETE) == watch);
	replug();
	CHECK(!strcmp(story(fd, watch), "d"));
	CHECK(inotify_add_watch(fd, "/dev", IN_CREATE | IN_MASK_ADD) == watch);
	replug();
	CHECK(!strcmp(story(fd, watch), "dc"));
	CHECK(!inotify_rm_watch(fd, watch));
	replug();
	CHECK(!strcmp(story(fd, watch), "!"));
	watch = inotify_add_watch(fd, "/dev", IN_CREATE | IN_DELETE | IN_ONESHOT);
	replug();
	CHECK(!strcmp(story(fd, watch), "d!") && !close(fd));
}

static void another_file_at_a_watchers_number_is_left_alone(void)
{
	int fd = inotify_init1(0), ends[2];
	char text[8];

	CHECK(inotify_add_watch(fd, "/dev", IN_CREATE) > 0 && !close(fd));
	CHECK(!pipe(ends) && ends[0] == fd && write(ends[1], "bytes", 5) == 5 && read(fd, text, sizeof(text)) == 5);
	CHECK(!close(ends[0]) && !close(ends[1]));
}

static void sysfs_is_sysfs_and_tells_inotify_nothing(void)
{
	int fd = inotify_init1(IN_NONBLOCK), watch = inotify_add_watch(fd, "/sys/class/video4linux", IN_CREATE | IN_DELETE);
	int folder = open("/sys/class/video4linux/video0", O_PATH);
	struct statfs status;

	CHECK(!fstatfs(folder, &status) && status.f_type == SYSFS_MAGIC && !close(folder));
	CHECK(!statfs("/sys/class/video4linux", &status) && status.f_type == SYSFS_MAGIC);
	CHECK(!statfs(".", &status) && status.f_type != SYSFS_MAGIC);
	replug();
	CHECK(watch > 0 && !*story(fd, watch) && !close(fd));
}

int main(void)
{
	RUN(a_monitor_looks_like_netlink);
	RUN(the_kernels_events_come_from_port_0_and_root);
	RUN(only_members_hear_and_a_copy_does_too);
	RUN(a_watch_on_dev_has_the_kernels_events_under_one_number);
	RUN(another_file_at_a_watchers_number_is_left_alone);
	RUN(sysfs_is_sysfs_and_tells_inotify_nothing);
}
