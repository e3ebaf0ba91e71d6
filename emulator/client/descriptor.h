/*
 * close(), dup2(), fcntl() and the generic ioctls, which act on a descriptor and are no business of a driver.
 *
 * As in the kernel, they lie above the node's operations, locks and epoll, since they must tell each.
 */
#ifndef V4L2_MOCK_DESCRIPTOR_H
#define V4L2_MOCK_DESCRIPTOR_H

#include "handle.h"
#include "inotify.h"

long close_handle(const struct handle *handle);
/* dup3(), where `old` is the handle that has the number now. */
long replace_handle(int fd, const struct handle *old, int flags);
/* Correct the result of fcntl(). */
long after_fcntl(int fd, int command, long result);
/* Whether the ioctl is for us. If it is, `result` is its answer. */
bool answer_ioctl(int fd, unsigned int request, void *argument, long *result);
/* The same for read(), which also stops at monitors of uevents and at inotify. */
bool read_if_ours(int fd, void *buffer, size_t size, long *result);

static inline bool answer_read(int fd, void *buffer, size_t size, long *result)
{
	return (maybe_handle(fd) || any_twins()) && read_if_ours(fd, buffer, size, result);
}

#endif
