/*
 * The devices that make dma-bufs: the two heaps in /dev/dma_heap, and /dev/udmabuf.
 *
 * They need nothing of the server, so their handles are sockets that are never connected.
 */
#ifndef V4L2_MOCK_ALLOCATOR_H
#define V4L2_MOCK_ALLOCATOR_H

#include "handle.h"

long allocator_ioctl(const struct handle *allocator, unsigned int request, void *argument);

#endif
