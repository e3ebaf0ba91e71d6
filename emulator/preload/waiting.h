/* poll, select and epoll, over handles and other descriptors together. */
#ifndef V4L2_MOCK_WAITING_H
#define V4L2_MOCK_WAITING_H

#include "handle.h"

#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <time.h>

#define KERNEL_SIGSET_SIZE 8

/* NULL, for ever, if `milliseconds` is negative. */
struct timespec *from_milliseconds(int milliseconds, struct timespec *time);
/* Nanoseconds on the monotonic clock, or INT64_MAX without a time-out, or -EINVAL. */
int64_t deadline_after(const struct timespec *timeout);
struct timespec *time_until(int64_t deadline, struct timespec *left);

/* Each leaves the time that remains in `timeout`, as the kernel does. */
bool polls_a_handle(const struct pollfd *fds, nfds_t count);
long poll_with_handles(struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask);
bool selects_a_handle(int count, fd_set *const sets[3]);
long select_with_handles(int count, fd_set *const sets[3], struct timespec *timeout, const sigset_t *mask);
long select_with_timeval(int count, fd_set *const sets[3], struct timeval *timeout);

long epoll_change(int epoll, int operation, const struct handle *handle, const struct epoll_event *event);
/* epoll_pwait2(), which sets errno, with what holds of handles in place of their watches. */
int epoll_collect(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
		  const sigset_t *mask);
void forget_closed_handles(void);

#endif
