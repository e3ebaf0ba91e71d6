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

/* Make the call, and return its result. */
long exchange(const struct handle *handle, struct call *call);
/* Close the idle channels of this handle. A duplicate of its descriptor makes new ones. */
void retire_channels(const struct handle *handle);
/* Close the idle channels whose handles have ended without close(). */
void sweep_channels(void);

#endif
