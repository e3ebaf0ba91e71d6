/*
 * Copying a frame out of one of the server's buffers, for USERPTR and read().
 *
 * The kernel's own copy from a memfd goes a page at a time, and takes up to five times as long as memcpy(). So a
 * channel keeps the buffers that it meets mapped, as windows. The server empties a buffer when it frees it.
 */
#ifndef V4L2_MOCK_WINDOW_H
#define V4L2_MOCK_WINDOW_H

#include "prelude.h"

#define MOST_WINDOWS 32

struct windows {
	struct window {
		uint64_t inode, size;
		char *bytes;
	} each[MOST_WINDOWS];
	unsigned int next;	/* to be replaced */
};

/* False if it has done nothing, and the kernel must try. */
bool copy_through_window(struct windows *windows, int file, uint64_t offset, uint64_t address, uint64_t length);
void close_windows(struct windows *windows);

#endif
