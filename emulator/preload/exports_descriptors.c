/* libc's functions that take or make descriptors. */
#include "interpose.h"

#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/socket.h>

#include "descriptor.h"
#include "epoll.h"
#include "handle.h"
#include "node.h"
#include "poll_select.h"
#include "raw_syscall.h"
#include "stdio_stream.h"
#include "timeout.h"
#include "wire.h"

#ifdef __GLIBC__
typedef unsigned long ioctl_request;
typedef int receive_flags;
#else
typedef int ioctl_request;
typedef unsigned int receive_flags;
#endif

/* What programs built with _FORTIFY_SOURCE call. */
ssize_t __read_chk(int fd, void *buffer, size_t size, size_t room);
ssize_t __pread_chk(int fd, void *buffer, size_t size, off_t offset, size_t room);
int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room);
int __ppoll_chk(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask, size_t room);

EXPORT int ioctl(int fd, ioctl_request request, ...)
{
	va_list arguments;
	void *argument;
	long result;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);
	if (node_ioctl(fd, (unsigned int)request, argument, &result))
		return (int)finish(result);
	return NEXT(ioctl)(fd, request, argument);
}

EXPORT ssize_t read(int fd, void *buffer, size_t size)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer(&handle, WIRE_READ, buffer, size))
				      : NEXT(read)(fd, buffer, size);
}

EXPORT ssize_t __read_chk(int fd, void *buffer, size_t size, size_t room)
{
	struct handle handle;

	return size <= room && is_handle(fd, &handle) ? finish(node_transfer(&handle, WIRE_READ, buffer, size))
						      : NEXT(__read_chk)(fd, buffer, size, room);
}

EXPORT ssize_t write(int fd, const void *buffer, size_t size)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer(&handle, WIRE_WRITE, buffer, size))
				      : NEXT(write)(fd, buffer, size);
}

/* V4L2 takes no notice of offsets. */
EXPORT ssize_t pread(int fd, void *buffer, size_t size, off_t offset)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer(&handle, WIRE_READ, buffer, size))
				      : NEXT(pread)(fd, buffer, size, offset);
}
ALIAS(pread64, pread);

EXPORT ssize_t __pread_chk(int fd, void *buffer, size_t size, off_t offset, size_t room)
{
	struct handle handle;

	return size <= room && is_handle(fd, &handle) ? finish(node_transfer(&handle, WIRE_READ, buffer, size))
						      : NEXT(__pread_chk)(fd, buffer, size, offset, room);
}
ALIAS(__pread64_chk, __pread_chk);

EXPORT ssize_t pwrite(int fd, const void *buffer, size_t size, off_t offset)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer(&handle, WIRE_WRITE, buffer, size))
				      : NEXT(pwrite)(fd, buffer, size, offset);
}
ALIAS(pwrite64, pwrite);

EXPORT ssize_t readv(int fd, const struct iovec *parts, int count)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer_parts(&handle, WIRE_READ, parts, count))
				      : NEXT(readv)(fd, parts, count);
}

EXPORT ssize_t writev(int fd, const struct iovec *parts, int count)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer_parts(&handle, WIRE_WRITE, parts, count))
				      : NEXT(writev)(fd, parts, count);
}

/* V4L2 nodes cannot splice. EINVAL makes programs fall back to read(), where a socket would say "end of file". */
EXPORT ssize_t sendfile(int to, int from, off_t *offset, size_t size)
{
	struct handle handle;

	return is_handle(to, &handle) || is_handle(from, &handle) ? finish(-EINVAL)
								  : NEXT(sendfile)(to, from, offset, size);
}
ALIAS(sendfile64, sendfile);

EXPORT ssize_t splice(int from, off_t *from_offset, int to, off_t *to_offset, size_t size, unsigned int flags)
{
	struct handle handle;

	if (is_handle(to, &handle) || is_handle(from, &handle))
		return finish(-EINVAL);
	return NEXT(splice)(from, from_offset, to, to_offset, size, flags);
}

static __typeof__(mmap) *next_mmap;

/* An allocator may map memory before dlsym() can work, so mmap() never looks anything up. */
__attribute__((constructor)) static void start(void)
{
	next_mmap = NEXT(mmap);
}

static void *map(void *address, size_t length, int protection, int flags, int fd, off_t offset)
{
	if (next_mmap)
		return next_mmap(address, length, protection, flags, fd, offset);
	return (void *)finish(SYS(mmap, address, length, protection, flags, fd, offset));
}

EXPORT void *mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset)
{
	struct handle handle;

	if (flags & MAP_ANONYMOUS || !is_handle(fd, &handle))
		return map(address, length, protection, flags, fd, offset);
	if ((fd = (int)finish(node_memory(&handle, length, protection, flags, offset))) < 0)
		return MAP_FAILED;
	address = map(address, length, protection, flags, fd, 0);
	SYS(close, fd);
	return address;
}
ALIAS(mmap64, mmap);

EXPORT int close(int fd)
{
	struct handle handle;

	return is_handle(fd, &handle) ? (int)finish(close_handle(&handle)) : NEXT(close)(fd);
}

EXPORT FILE *fdopen(int fd, const char *mode)
{
	struct handle handle;

	return is_handle(fd, &handle) ? open_stream(fd, mode) : NEXT(fdopen)(fd, mode);
}

EXPORT int dup(int fd)
{
	return (int)duplicated(fd, NEXT(dup)(fd));
}

EXPORT int dup2(int fd, int to)
{
	return (int)duplicated(fd, NEXT(dup2)(fd, to));
}

EXPORT int dup3(int fd, int to, int flags)
{
	return (int)duplicated(fd, NEXT(dup3)(fd, to, flags));
}

EXPORT int fcntl(int fd, int command, ...)
{
	va_list arguments;
	void *argument;

	va_start(arguments, command);
	argument = va_arg(arguments, void *);
	va_end(arguments);
	return (int)after_fcntl(fd, command, NEXT(fcntl)(fd, command, argument));
}
ALIAS(fcntl64, fcntl);

EXPORT ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
	ssize_t result = NEXT(recvmsg)(fd, message, flags);

	if (result >= 0)
		received(message);
	return result;
}

EXPORT int recvmmsg(int fd, struct mmsghdr *messages, unsigned int count, receive_flags flags,
		    struct timespec *timeout)
{
	int result = NEXT(recvmmsg)(fd, messages, count, flags, timeout);

	for (int i = 0; i < result; i++)
		received(&messages[i].msg_hdr);
	return result;
}

static int poll_for(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask)
{
	struct timespec left = timeout ? *timeout : (struct timespec){ 0 };

	return (int)finish(poll_with_handles(fds, count, timeout ? &left : NULL, mask));
}

/* glibc declares the array as written only, though it is read. */
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

EXPORT int poll(struct pollfd *fds, nfds_t count, int timeout)
{
	struct timespec time;

	return polls_a_handle(fds, count) ? poll_for(fds, count, from_milliseconds(timeout, &time), NULL)
					  : NEXT(poll)(fds, count, timeout);
}

EXPORT int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room)
{
	struct timespec time;

	if (count <= room / sizeof(*fds) && polls_a_handle(fds, count))
		return poll_for(fds, count, from_milliseconds(timeout, &time), NULL);
	return NEXT(__poll_chk)(fds, count, timeout, room);
}

EXPORT int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask)
{
	return polls_a_handle(fds, count) ? poll_for(fds, count, timeout, mask) : NEXT(ppoll)(fds, count, timeout, mask);
}

EXPORT int __ppoll_chk(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask,
		       size_t room)
{
	if (count <= room / sizeof(*fds) && polls_a_handle(fds, count))
		return poll_for(fds, count, timeout, mask);
	return NEXT(__ppoll_chk)(fds, count, timeout, mask, room);
}

EXPORT int select(int count, fd_set *readable, fd_set *writable, fd_set *urgent, struct timeval *timeout)
{
	fd_set *const sets[] = { readable, writable, urgent };

	return selects_a_handle(count, sets) ? (int)finish(select_with_timeval(count, sets, timeout))
					     : NEXT(select)(count, readable, writable, urgent, timeout);
}

EXPORT int pselect(int count, fd_set *readable, fd_set *writable, fd_set *urgent, const struct timespec *timeout,
		   const sigset_t *mask)
{
	fd_set *const sets[] = { readable, writable, urgent };
	struct timespec left = timeout ? *timeout : (struct timespec){ 0 };

	if (!selects_a_handle(count, sets))
		return NEXT(pselect)(count, readable, writable, urgent, timeout, mask);
	return (int)finish(select_with_handles(count, sets, timeout ? &left : NULL, mask));
}

EXPORT int epoll_ctl(int epoll, int operation, int fd, struct epoll_event *event)
{
	struct handle handle;

	return is_handle(fd, &handle) ? (int)finish(epoll_change(epoll, operation, &handle, event))
				      : NEXT(epoll_ctl)(epoll, operation, fd, event);
}

EXPORT int epoll_wait(int epoll, struct epoll_event *events, int room, int timeout)
{
	struct timespec time;

	return epoll_collect(epoll, events, room, from_milliseconds(timeout, &time), NULL);
}

EXPORT int epoll_pwait(int epoll, struct epoll_event *events, int room, int timeout, const sigset_t *mask)
{
	struct timespec time;

	return epoll_collect(epoll, events, room, from_milliseconds(timeout, &time), mask);
}

EXPORT int epoll_pwait2(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
			const sigset_t *mask)
{
	return epoll_collect(epoll, events, room, timeout, mask);
}
