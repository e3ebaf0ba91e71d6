/* The file operations of an exported buffer. In truth it is a memfd, which allows more than a dma-buf does. */
#ifndef V4L2_MOCK_DMA_BUF_H
#define V4L2_MOCK_DMA_BUF_H

#include "handle.h"

/* Each is as its namesake in node.h. */
long dma_buf_ioctl(unsigned int request, void *argument);
long dma_buf_transfer(const struct handle *buffer, bool writing);
long dma_buf_memory(const struct handle *buffer, size_t length, off_t offset);
int dma_buf_poll(int wanted, int *watch);
long dma_buf_seek(const struct handle *buffer, off_t offset, int whence);

#endif
