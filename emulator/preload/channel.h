/* Channels: each carries one call at a time to the server. wire.h describes the protocol. */
#ifndef V4L2_MOCK_CHANNEL_H
#define V4L2_MOCK_CHANNEL_H

#include "handle.h"
#include "wire.h"

struct call {
	struct wire message;	/* the request, and afterwards the answer */
	void *argument;		/* the program's own pointer, which only the kernel touches */
	size_t size_in, size_out;
	bool cancellable;	/* the program's function is a cancellation point */
	int file;		/* afterwards: the descriptor that the answer carried, or -1 */
};

/* The call was restarted, and its descriptor is now closed or another kind of file: the kernel must answer. */
#define NO_LONGER_OURS (-512)

/* Make the call, and return its result. */
long exchange(const struct handle *handle, struct call *call);
/* One of the handle's descriptors has been closed, so a blocked call that a signal restarts must look at it afresh. */
void expect_restarts(const struct handle *handle);
/* In a signal handler, end the call that it interrupted. The kernel does so before the handler runs. */
void withdraw_own_call(void);
/* Close the idle channels of this handle. A duplicate of its descriptor makes new ones. */
void retire_channels(const struct handle *handle);
/* Close the idle channels whose handles have ended without close(). */
void sweep_channels(void);

#endif
