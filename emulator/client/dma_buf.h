/* The file operations of our dma-bufs. In truth each is a memfd or a socket, which allows more than a dma-buf does. */
#ifndef V4L2_MOCK_DMA_BUF_H
#define V4L2_MOCK_DMA_BUF_H

#include "handle.h"

off_t dma_buf_size(const struct handle *buffer);

/* Each is as its namesake in node.h. */
long dma_buf_ioctl(const struct handle *buffer, unsigned int request, void *argument);
long dma_buf_transfer(const struct handle *buffer, bool writing);
long dma_buf_map(const struct handle *buffer, struct mapping wanted, mapper *map);
int dma_buf_poll(int wanted, int *watch);
long dma_buf_seek(const struct handle *buffer, off_t offset, int whence);

#endif
