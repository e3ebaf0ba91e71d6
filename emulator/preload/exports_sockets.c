/* libc's socket functions, for monitors of uevents and for handles that arrive over a socket. */
#include "interpose.h"

#include <sys/socket.h>

#include "../client/handle.h"
#include "../client/raw_syscall.h"
#include "../client/uevent.h"
#include "../client/write_note.h"

#ifdef __GLIBC__
typedef int receive_flags;
typedef __SOCKADDR_ARG address_out;
typedef __CONST_SOCKADDR_ARG address_in;
#define ADDRESS(argument) (argument).__sockaddr__
#else
typedef unsigned int receive_flags;
typedef struct sockaddr *address_out;
typedef const struct sockaddr *address_in;
#define ADDRESS(argument) (argument)
#endif

/* What programs built with _FORTIFY_SOURCE call. */
ssize_t __recv_chk(int fd, void *buffer, size_t size, size_t room, int flags);
ssize_t __recvfrom_chk(int fd, void *buffer, size_t size, size_t room, int flags, address_out sender,
		       socklen_t *sender_size);

EXPORT int socket(int domain, int type, int protocol)
{
	if (domain == AF_NETLINK && protocol == NETLINK_UEVENTS)
		return (int)finish(monitor_socket(type));
	return NEXT(socket)(domain, type, protocol);
}

EXPORT int bind(int fd, address_in address, socklen_t size)
{
	note_bind(ADDRESS(address), size);
	return is_monitor(fd) ? (int)finish(monitor_bind(fd, ADDRESS(address), size)) : NEXT(bind)(fd, address, size);
}

EXPORT int getsockname(int fd, address_out address, socklen_t *size)
{
	struct handle handle;

	if (is_handle(fd, &handle))
		return (int)finish(-ENOTSOCK);
	return is_monitor(fd) ? (int)finish(monitor_getsockname(fd, ADDRESS(address), size))
			      : NEXT(getsockname)(fd, address, size);
}

EXPORT int setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
	return level == NETLINK_LEVEL && is_monitor(fd) ? (int)finish(monitor_setsockopt(fd, name, value, size))
							: NEXT(setsockopt)(fd, level, name, value, size);
}

EXPORT int getsockopt(int fd, int level, int name, void *value, socklen_t *size)
{
	struct handle handle;
	int result = is_handle(fd, &handle) ? (int)finish(-ENOTSOCK) : NEXT(getsockopt)(fd, level, name, value, size);

	if (!result)
		correct_socket_option(fd, level, name, value, size);
	return result;
}

EXPORT ssize_t recv(int fd, void *buffer, size_t size, int flags)
{
	return is_monitor(fd) ? finish(monitor_recvfrom(fd, buffer, size, flags, NULL, NULL))
			      : NEXT(recv)(fd, buffer, size, flags);
}

EXPORT ssize_t __recv_chk(int fd, void *buffer, size_t size, size_t room, int flags)
{
	return size <= room && is_monitor(fd) ? finish(monitor_recvfrom(fd, buffer, size, flags, NULL, NULL))
					      : NEXT(__recv_chk)(fd, buffer, size, room, flags);
}

EXPORT ssize_t recvfrom(int fd, void *buffer, size_t size, int flags, address_out sender, socklen_t *sender_size)
{
	return is_monitor(fd) ? finish(monitor_recvfrom(fd, buffer, size, flags, ADDRESS(sender), sender_size))
			      : NEXT(recvfrom)(fd, buffer, size, flags, sender, sender_size);
}

EXPORT ssize_t __recvfrom_chk(int fd, void *buffer, size_t size, size_t room, int flags, address_out sender,
			      socklen_t *sender_size)
{
	if (size <= room && is_monitor(fd))
		return finish(monitor_recvfrom(fd, buffer, size, flags, ADDRESS(sender), sender_size));
	return NEXT(__recvfrom_chk)(fd, buffer, size, room, flags, sender, sender_size);
}

EXPORT ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
	ssize_t result;

	if (is_monitor(fd))
		return finish(monitor_recvmsg(fd, message, flags));
	if ((result = NEXT(recvmsg)(fd, message, flags)) >= 0)
		received(message);
	return result;
}

EXPORT int recvmmsg(int fd, struct mmsghdr *messages, unsigned int count, receive_flags flags,
		    struct timespec *timeout)
{
	int result;

	if (is_monitor(fd))
		return (int)finish(monitor_recvmmsg(fd, messages, count, (int)flags));
	result = NEXT(recvmmsg)(fd, messages, count, flags, timeout);
	for (int i = 0; i < result; i++)
		received(&messages[i].msg_hdr);
	return result;
}
