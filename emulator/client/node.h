/*
 * A handle's file operations: for a node, each is a call to the server, and dma_buf.h and allocator.h answer
 * for the other kinds. Each returns as the system call of that name does.
 */
#ifndef V4L2_MOCK_NODE_H
#define V4L2_MOCK_NODE_H

#include "handle.h"

#include <sys/uio.h>
#include <time.h>

/* The start of one call of poll(), select() or epoll_wait(), which each of its nodes is told of once. */
struct wait_start {
	uint64_t time_limit;	/* nanoseconds, or 0 */
	long error;		/* a negative errno, if a rule ends the wait */
	size_t told;
	uint32_t nodes[64];	/* any further node is told through each of its handles */
};

long node_ioctl(const struct handle *handle, unsigned int request, void *argument);
/* `kind` is WIRE_READ or WIRE_WRITE. */
long node_transfer(const struct handle *handle, int kind, const void *buffer, size_t size);
long node_transfer_parts(const struct handle *handle, int kind, const struct iovec *parts, int count);
/* 0, or the error of pread() and of preadv2(). V4L2 takes no notice of an offset, and a dma-buf or a heap takes none. */
long node_refuses_offset(const struct handle *handle, off_t offset);
long node_refuses_flags(int flags);
long node_seek(const struct handle *handle, off_t offset, int whence);
/* mmap(). It has `map` map other files in the handle's place. */
long node_map(const struct handle *handle, struct mapping wanted, mapper *map);
/* The events that hold. */
int node_poll(const struct handle *handle, int wanted);
/* The same, and in `watch` a descriptor to wait on, or -1, which the caller closes. Either pointer may be NULL. */
int node_watch(const struct handle *handle, int wanted, int *watch, struct wait_start *start);
#define POLL_FOR_A_SET 0x10000	/* among `wanted`: the watch is for an epoll set, and so outlasts this wait */
/* Prepare `start` for a valid time-out, and return it. NULL if the time-out is zero, and so the call is no wait. */
struct wait_start *new_wait(const struct timespec *timeout, struct wait_start *start);
/* Tell the node of a wait without asking for its events. */
void node_begin_wait(const struct handle *handle, struct wait_start *start);

#endif
