/* A node's file operations, each a call to the server. Each returns as the system call of that name does. */
#ifndef V4L2_MOCK_NODE_H
#define V4L2_MOCK_NODE_H

#include "handle.h"

#include <sys/uio.h>

/* Whether the ioctl is for us. If it is, `result` is its answer. */
bool node_ioctl(int fd, unsigned int request, void *argument, long *result);
/* `kind` is WIRE_READ or WIRE_WRITE. */
long node_transfer(const struct handle *handle, int kind, const void *buffer, size_t size);
long node_transfer_parts(const struct handle *handle, int kind, const struct iovec *parts, int count);
/* The file that mmap() must map from its start in the handle's place. The caller closes it. */
long node_memory(const struct handle *handle, size_t length, int protection, int flags, off_t offset);
/* The events that hold. With `watch`, also a descriptor to wait on, or -1, which the caller closes. */
int node_poll(const struct handle *handle, int wanted, int *watch);

#endif
