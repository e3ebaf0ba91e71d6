/* Channels: each carries one call at a time to the server, and is kept for the next. wire.h describes them. */
#ifndef V4L2_MOCK_CHANNEL_H
#define V4L2_MOCK_CHANNEL_H

#include "handle.h"

#include "private_fd.h"
#include "slots.h"
#include "window.h"
#include "wire.h"

#define MOST_FILES 3	/* in one message */

struct channel {
	struct slot slot;	/* listed while idle */
	_Atomic uint64_t handle_id;
	struct kept end, lifeline;
	_Atomic bool expects_restart;	/* `end` has been given O_NONBLOCK */
	_Atomic uintptr_t waiter;	/* the thread whose call it carries */
	_Atomic bool receiving;
	struct wire received;		/* its kind is 0 until the kernel has put a message there */
	struct windows windows;
};

union file_room {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(MOST_FILES * sizeof(int))];
};

/* An idle channel or a new one, which is `spare` if it cannot be kept. After an error, too, it must be destroyed. */
long take_channel(const struct handle *handle, struct channel *spare, struct channel **taken);
void destroy_channel(struct channel *channel);
/* After a fork: a child must not keep its parent's calls alive, nor read their answers. */
void forget_channels(void);
/* Close the idle channels of this handle. A duplicate of its descriptor makes new ones. */
void retire_channels(const struct handle *handle);
/* Close the idle channels whose handles have ended without close(). */
void sweep_channels(void);

long send_message(int fd, const struct wire *message, void *payload, size_t size, const int *files, size_t count);

/* One of the handle's descriptors has been closed, so a blocked call that a signal restarts must look at it afresh. */
void expect_restarts(const struct handle *handle);
void expect_no_restart(struct channel *channel);
/* In a signal handler, end the call that it interrupted. The kernel does so before the handler runs. */
void withdraw_own_call(void);

#endif
