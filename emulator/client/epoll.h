/*
 * epoll: the kernel's set holds a watch in each handle's place, so the set itself can be polled or nested.
 * The watch's data points to an interest of ours, which has the program's events and data.
 */
#ifndef V4L2_MOCK_EPOLL_H
#define V4L2_MOCK_EPOLL_H

#include "handle.h"

#include <signal.h>
#include <sys/epoll.h>
#include <time.h>

long epoll_change(int epoll, int operation, const struct handle *handle, const struct epoll_event *event);
/* epoll_pwait2(), with what holds of handles in place of their watches. */
long epoll_collect(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
		   const sigset_t *mask);
/* A descriptor has been closed. If nothing else holds its handle, take that out of its sets. */
void forget_if_ended(const struct handle *closed);

#endif
