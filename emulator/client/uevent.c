#include "uevent.h"

#include <limits.h>
#include <sys/un.h>

#include "channel.h"
#include "environment.h"
#include "folders.h"
#include "handle.h"
#include "host.h"
#include "process.h"
#include "user_memory.h"
#include "wire.h"

/* The kernel's structures and numbers, which not every libc has. */
struct netlink_address {
	sa_family_t family;
	uint16_t padding;
	uint32_t port, groups;
};
#define ADD_MEMBERSHIP 1
#define DROP_MEMBERSHIP 2

#define KERNEL_GROUP 1
#define UDEV_GROUP 2
#define UDEV_PORT 1	/* any but the kernel's, which is 0 */
#define TYPE_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)

struct label {
	sa_family_t family;
	char mark[sizeof(MONITOR_MARK) - 1];
	char type;	/* that the program asked for, as a digit */
	char unique[16];
};

static int option(int fd, int name)
{
	int value = 0;
	socklen_t size = sizeof(value);

	SYS(getsockopt, fd, SOL_SOCKET, name, &value, &size);
	return value;
}

static void set_option(long fd, int name, int value)
{
	SYS(setsockopt, fd, SOL_SOCKET, name, &value, sizeof(value));
}

/* The socket itself remembers them, for every process that has it, in an option that means nothing to it. */
static uint32_t groups_of(int fd)
{
	return (uint32_t)option(fd, SO_PRIORITY);
}

static long join(int fd, uint32_t groups)
{
	struct wire order = { .kind = WIRE_GROUPS, .value = groups & (KERNEL_GROUP | UDEV_GROUP) };

	set_option(fd, SO_PRIORITY, (int)order.value);
	send_message(fd, &order, NULL, 0, NULL, 0);	/* if the server has gone, the next read finds out */
	return 0;
}

static int type_of(int fd)
{
	struct label label = { 0 };
	socklen_t size = sizeof(label);

	SYS(getsockname, fd, &label, &size);
	return label.type - '0';
}

/* Any server of the root will do, since they tell each other. */
static bool connect_to_a_door(long fd, const char *root)
{
	_Alignas(struct folder_entry) char entries[1024];
	char door[PATH_MAX];
	long folder = SYS(openat, AT_FDCWD, root, O_RDONLY | O_DIRECTORY | O_CLOEXEC), length;
	bool connected = false;

	while (!connected && (length = SYS(getdents64, folder, entries, sizeof(entries))) > 0) {
		for (long at = 0; !connected && at < length; at += ((struct folder_entry *)(entries + at))->size) {
			const char *name = ((struct folder_entry *)(entries + at))->name;

			if (starts_with(name, "door-") && strlen(root) + strlen(name) + 1 < sizeof(door)) {
				strcat(strcat(strcpy(door, root), "/"), name);
				connected = !connect_to(fd, door);
			}
		}
	}
	SYS(close, folder);
	return connected;
}

static bool become_monitor(long fd, int type, const char *root)
{
	struct label label = { .family = AF_UNIX, .type = (char)('0' + type) };
	struct wire request = { .kind = WIRE_MONITOR }, answer = { 0 };
	uint64_t unique = random_number();
	long result;
	int real;

	memcpy(label.mark, MONITOR_MARK, sizeof(label.mark));
	for (size_t i = 0; i < sizeof(label.unique); i++)
		label.unique[i] = (char)('a' + (unique >> 4 * i) % 16);
	if (SYS(bind, fd, &label, sizeof(label)) || !connect_to_a_door(fd, root))
		return false;
	/* It is made here, since the server may be in another network namespace, or forbidden netlink. */
	real = (int)SYS(socket, AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_UEVENTS);
	result = send_message((int)fd, &request, NULL, 0, &real, real >= 0);
	SYS(close, real);
	if (result < 0)
		return false;
	while ((result = SYS(recvfrom, fd, &answer, sizeof(answer))) == -EINTR)
		;
	return result == sizeof(answer) && !answer.value;
}

long monitor_socket(int type)
{
	const char *root = overlay_root();
	int plain_type = type & ~TYPE_FLAGS;
	long fd = -1;

	if (root && (plain_type == SOCK_RAW || plain_type == SOCK_DGRAM))
		fd = SYS(socket, AF_UNIX, SOCK_SEQPACKET | (type & SOCK_CLOEXEC));
	if (fd >= 0 && become_monitor(fd, plain_type, root)) {
		SYS(fcntl, fd, F_SETFL, type & SOCK_NONBLOCK ? O_NONBLOCK : 0);
		return arrived(fd);
	}
	SYS(close, fd);
	return SYS(socket, AF_NETLINK, type, NETLINK_UEVENTS);
}

long monitor_bind(int fd, const void *address, socklen_t size)
{
	struct netlink_address wanted;

	if (size < sizeof(wanted))
		return -EINVAL;
	if (copy_from_user(&wanted, address, sizeof(wanted)))
		return -EFAULT;
	return wanted.family == AF_NETLINK ? join(fd, wanted.groups) : -EINVAL;
}

static void give_address(void *to, socklen_t *size, uint32_t port, uint32_t groups)
{
	struct netlink_address address = { .family = AF_NETLINK, .port = port, .groups = groups };

	memcpy(to, &address, *size < sizeof(address) ? *size : sizeof(address));
	*size = sizeof(address);
}

long monitor_getsockname(int fd, void *address, socklen_t *size)
{
	if (!address || !size)
		return -EFAULT;
	give_address(address, size, (uint32_t)SYS(getpid), groups_of(fd));
	return 0;
}

long monitor_setsockopt(int fd, int name, const void *value, socklen_t size)
{
	uint32_t group = 0;

	if (name != ADD_MEMBERSHIP && name != DROP_MEMBERSHIP)
		return 0;
	if (size >= sizeof(group) && copy_from_user(&group, value, sizeof(group)))
		return -EFAULT;
	if (group < 1 || group > 32)
		return -EINVAL;
	group = 1U << (group - 1);
	return join(fd, name == ADD_MEMBERSHIP ? groups_of(fd) | group : groups_of(fd) & ~group);
}

void correct_socket_option(int fd, int level, int name, int *value, const socklen_t *size)
{
	bool asks_its_kind = level == SOL_SOCKET && (name == SO_DOMAIN || name == SO_TYPE || name == SO_PROTOCOL);

	if (asks_its_kind && *size == sizeof(*value) && is_monitor(fd))
		*value = name == SO_DOMAIN ? AF_NETLINK : name == SO_TYPE ? type_of(fd) : NETLINK_UEVENTS;
}

/* A netlink socket never ends, and a program would spin on one that did. */
static long replace(int fd)
{
	struct netlink_address own = { .family = AF_NETLINK, .groups = groups_of(fd) };
	long status_flags = SYS(fcntl, fd, F_GETFL), close_on_exec = SYS(fcntl, fd, F_GETFD) & FD_CLOEXEC;
	long fresh = monitor_socket(type_of(fd) | SOCK_CLOEXEC), result;

	if (fresh < 0 && (fresh = SYS(socket, AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC)) < 0)	/* which stays silent */
		return fresh;
	if (is_monitor((int)fresh))
		join((int)fresh, own.groups);
	else
		SYS(bind, fresh, &own, sizeof(own));
	set_option(fresh, SO_PASSCRED, option(fd, SO_PASSCRED));
	SYS(fcntl, fresh, F_SETFL, status_flags);
	result = SYS(dup3, fresh, fd, close_on_exec ? O_CLOEXEC : 0);
	SYS(close, fresh);
	return result;
}

static void correct_credentials(struct msghdr *message, uint32_t port)
{
	struct ucred root = { .pid = (pid_t)port };

	for (struct cmsghdr *part = CMSG_FIRSTHDR(message); part; part = CMSG_NXTHDR(message, part))
		if (part->cmsg_level == SOL_SOCKET && part->cmsg_type == SCM_CREDENTIALS &&
		    part->cmsg_len >= CMSG_LEN(sizeof(root)))
			memcpy(CMSG_DATA(part), &root, sizeof(root));
}

static long receive(int fd, struct msghdr *message, int flags)
{
	return SLEEP(BY_LIBC, recvmsg, fd, message, flags);
}

long monitor_recvmsg(int fd, struct msghdr *message, int flags)
{
	char first = 0;
	struct iovec part = { &first, 1 };
	struct msghdr peek = { .msg_iov = &part, .msg_iovlen = 1 }, unnamed;
	bool from_udev;
	long result;

	while (!(result = receive(fd, &peek, (flags & MSG_DONTWAIT) | MSG_PEEK)) || result == -ECONNRESET) {
		if (result)	/* messages may still wait behind it */
			continue;
		if ((result = replace(fd)) < 0)
			return result;
		if (!is_monitor(fd))
			return receive(fd, message, flags);
	}
	if (result < 0)
		return result;
	if (first == WIRE_OVERFLOW) {
		SYS(recvmsg, fd, &peek, MSG_DONTWAIT);
		return -ENOBUFS;
	}
	if (copy_from_user(&unnamed, message, sizeof(unnamed)))
		return -EFAULT;
	unnamed.msg_name = NULL;
	if ((result = receive(fd, &unnamed, flags)) < 0)
		return result;
	from_udev = first == 'l';	/* of "libudev", where the kernel's start with an action */
	message->msg_flags = unnamed.msg_flags;
	message->msg_controllen = unnamed.msg_controllen;
	correct_credentials(message, from_udev ? UDEV_PORT : 0);
	if (message->msg_name)
		give_address(message->msg_name, &message->msg_namelen, from_udev ? UDEV_PORT : 0,
			     from_udev ? UDEV_GROUP : KERNEL_GROUP);
	return result;
}

long monitor_recvfrom(int fd, void *buffer, size_t size, int flags, void *sender, socklen_t *sender_size)
{
	struct iovec part = { buffer, size };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	long result;

	if (sender && sender_size) {
		message.msg_name = sender;
		message.msg_namelen = *sender_size;
	}
	if ((result = monitor_recvmsg(fd, &message, flags)) >= 0 && message.msg_name)
		*sender_size = message.msg_namelen;
	return result;
}

/* It waits for the first message alone, as with MSG_WAITFORONE. */
long monitor_recvmmsg(int fd, struct mmsghdr *messages, unsigned int count, int flags)
{
	unsigned int done;

	flags &= ~MSG_WAITFORONE;
	for (done = 0; done < count; done++) {
		long result = monitor_recvmsg(fd, &messages[done].msg_hdr, done ? flags | MSG_DONTWAIT : flags);

		if (result < 0)
			return done ? (long)done : result;
		messages[done].msg_len = (unsigned int)result;
	}
	return done;
}
