/* One call to the server: its request, the steps that the server asks for, its answer, and any restart. */
#ifndef V4L2_MOCK_CALL_H
#define V4L2_MOCK_CALL_H

#include "handle.h"
#include "wire.h"

struct call {
	struct wire message;	/* the request, and afterwards the answer */
	void *argument;		/* the program's own pointer, which only the kernel touches */
	size_t size_in, size_out;
	int manner;		/* of its sleeps: see host.h */
	int file;		/* afterwards: the descriptor that the answer carried, or -1 */
};

/* The call was restarted, and its descriptor is now closed or another kind of file: the kernel must answer. */
#define NO_LONGER_OURS (-512)

/* Make the call, and return its result. */
long exchange(const struct handle *handle, struct call *call);

#endif
