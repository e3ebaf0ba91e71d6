/*
 * A udmabuf: a dma-buf that is made of pieces of the program's memfds.
 *
 * It is a socket in which one message waits for ever, with the list of pieces and their files. Whoever has the
 * socket peeks at the message, so the buffer goes wherever its descriptor goes. worker/plane_bytes.py reads it too.
 */
#ifndef V4L2_MOCK_UDMABUF_H
#define V4L2_MOCK_UDMABUF_H

#include "handle.h"

/* Of /dev/udmabuf. */
long udmabuf_ioctl(unsigned int request, void *argument);
/* mmap(), whose range is within the buffer. */
long udmabuf_map(const struct handle *buffer, struct mapping wanted, mapper *map);
/* DMA_BUF_IOCTL_SYNC, whose flags are valid. */
long udmabuf_synchronise(const struct handle *buffer, bool is_end);

#endif
