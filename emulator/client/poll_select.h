/*
 * poll() and select(), over handles and other descriptors together.
 *
 * A handle's own socket says nothing of its events. So we ask the server what holds, and sleep on
 * watches (see wire.h) in the handles' places.
 */
#ifndef V4L2_MOCK_POLL_SELECT_H
#define V4L2_MOCK_POLL_SELECT_H

#include "prelude.h"

#include <poll.h>
#include <signal.h>
#include <sys/select.h>
#include <time.h>

/* The kernel reads no further than its table of descriptors, so some give select() their limit as the count. */
int within_table(int count);

bool polls_a_handle(const struct pollfd *fds, nfds_t count);
bool selects_a_handle(int count, fd_set *const sets[3]);

/* Each leaves the time that remains in `timeout`, as the kernel does. */
long poll_with_handles(struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask);
long select_with_handles(int count, fd_set *const sets[3], struct timespec *timeout, const sigset_t *mask);
long select_with_timeval(int count, fd_set *const sets[3], struct timeval *timeout);

#endif
