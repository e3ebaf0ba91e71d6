/* libc's poll(), select() and epoll functions. */
#include "interpose.h"

#include "../client/epoll.h"
#include "../client/handle.h"
#include "../client/poll_select.h"
#include "../client/raw_syscall.h"
#include "../client/timeout.h"

/* What programs built with _FORTIFY_SOURCE call. */
int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room);
int __ppoll_chk(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask, size_t room);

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
	return polls_a_handle(fds, count) ? poll_for(fds, count, timeout, mask)
					  : NEXT(ppoll)(fds, count, timeout, mask);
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

	return (int)finish(epoll_collect(epoll, events, room, from_milliseconds(timeout, &time), NULL));
}

EXPORT int epoll_pwait(int epoll, struct epoll_event *events, int room, int timeout, const sigset_t *mask)
{
	struct timespec time;

	return (int)finish(epoll_collect(epoll, events, room, from_milliseconds(timeout, &time), mask));
}

EXPORT int epoll_pwait2(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
			const sigset_t *mask)
{
	return (int)finish(epoll_collect(epoll, events, room, timeout, mask));
}
