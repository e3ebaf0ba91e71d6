/*
 * close() and fcntl(), which act on a descriptor and never reach the server as calls.
 *
 * As in the kernel, closing lies above both the node's operations and epoll, since it must tell each.
 */
#ifndef V4L2_MOCK_DESCRIPTOR_H
#define V4L2_MOCK_DESCRIPTOR_H

#include "handle.h"

long close_handle(const struct handle *handle);
/* Correct the result of fcntl(). */
long after_fcntl(int fd, int command, long result);

#endif
