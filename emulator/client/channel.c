#include "channel.h"

#include <poll.h>

#include "host.h"
#include "process.h"

static slot_list channels;

void destroy_channel(struct channel *channel)
{
	channel->receiving = false;
	let_go(channel->end);
	let_go(channel->lifeline);
	close_windows(&channel->windows);
	channel->end.inode = channel->lifeline.inode = 0;
	atomic_store(&channel->slot.state, SLOT_FREE);
}

void forget_channels(void)
{
	struct channel *channel;

	FOR_EACH_SLOT(channel, &channels)
		destroy_channel(channel);
}

void retire_channels(const struct handle *handle)
{
	struct channel *channel;

	if (memory_is_ours())
		FOR_EACH_SLOT(channel, &channels)
			if (channel->handle_id == handle->id && slot_hold(&channel->slot, SLOT_LISTED))
				destroy_channel(channel);
}

void sweep_channels(void)
{
	static _Atomic unsigned int calls;
	struct channel *channel;
	struct timespec none = { 0 };

	/* Now and then is enough, and keeps the opening of many handles cheap. */
	if (calls++ % 16 || !memory_is_ours())
		return;
	FOR_EACH_SLOT(channel, &channels) {
		struct pollfd end = { .fd = channel->end.fd };

		if (SYS(ppoll, &end, 1, &none) == 1 && slot_hold(&channel->slot, SLOT_LISTED))
			destroy_channel(channel);
	}
}

long send_message(int fd, const struct wire *message, void *payload, size_t size, const int *files, size_t count)
{
	struct iovec parts[] = { { (void *)message, sizeof(*message) }, { payload, size } };
	struct msghdr header = { .msg_iov = parts, .msg_iovlen = size ? 2 : 1 };
	struct pollfd writable = { .fd = fd, .events = POLLOUT };
	union file_room room;
	long result;

	if (count) {
		memset(&room, 0, sizeof(room));
		room.header.cmsg_len = CMSG_LEN(count * sizeof(int));
		room.header.cmsg_level = SOL_SOCKET;
		room.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&room.header), files, count * sizeof(int));
		header.msg_control = &room;
		header.msg_controllen = CMSG_SPACE(count * sizeof(int));
	}
	mute_valgrind(true);
	while ((result = SYS(sendmsg, fd, &header, MSG_NOSIGNAL)) == -EINTR || result == -EAGAIN)
		SYS(ppoll, &writable, 1);
	mute_valgrind(false);
	return result >= 0 ? 0 : result == -EFAULT || result == -EBADF ? result : -ENODEV;
}

void expect_restarts(const struct handle *handle)
{
	struct channel *channel;

	FOR_EACH_SLOT(channel, &channels) {
		if (channel->slot.state != SLOT_HELD || channel->handle_id != handle->id || !memory_is_ours() ||
		    !still_kept(channel->end))
			continue;
		SYS(fcntl, channel->end.fd, F_SETFL, O_NONBLOCK);
		channel->expects_restart = true;
	}
}

void expect_no_restart(struct channel *channel)
{
	channel->expects_restart = false;
	SYS(fcntl, channel->end.fd, F_SETFL, 0);
}

void withdraw_own_call(void)
{
	struct channel *channel;

	FOR_EACH_SLOT(channel, &channels) {
		struct pollfd answered = { .fd = channel->end.fd, .events = POLLIN };

		if (!channel->receiving || channel->waiter != this_thread() || channel->received.kind ||
		    !memory_is_ours() || !still_kept(channel->end))
			continue;
		send_interrupt(channel->end.fd, false);
		while (SYS(ppoll, &answered, 1) == -EINTR)
			;
	}
}

/* Returns the other end, or a negative errno. */
static int keep_one_end(struct kept *kept)
{
	int ends[2] = { -1, -1 };
	long result = SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends);

	if (result < 0)
		return (int)result;
	*kept = keep(ends[0]);
	return ends[1];
}

static long connect_channel(const struct handle *handle, struct channel *channel)
{
	int servers_end = keep_one_end(&channel->end), lifeline = keep_one_end(&channel->lifeline);
	int files[MOST_FILES] = { servers_end, channel->end.fd, lifeline };
	long result = servers_end < 0 ? servers_end : lifeline;

	channel->handle_id = handle->id;
	if (result >= 0)
		result = send_message(handle->fd, &(struct wire){ .kind = WIRE_CHANNEL }, NULL, 0, files, MOST_FILES);
	if (servers_end >= 0)
		SYS(close, servers_end);
	if (lifeline >= 0)
		SYS(close, lifeline);
	return result;
}

static struct channel *idle_channel(const struct handle *handle)
{
	struct channel *channel;

	FOR_EACH_SLOT(channel, &channels) {
		if (channel->handle_id != handle->id || !slot_hold(&channel->slot, SLOT_LISTED))
			continue;
		if (channel->handle_id == handle->id && still_kept(channel->end))
			return channel;
		destroy_channel(channel);
	}
	return NULL;
}

long take_channel(const struct handle *handle, struct channel *spare, struct channel **taken)
{
	bool pooled = memory_is_ours();
	long result = 0;

	if (!pooled || !(*taken = idle_channel(handle))) {
		if (!pooled || !(*taken = slot_claim(&channels)))
			*taken = spare;
		result = connect_channel(handle, *taken);
	}
	if (!result && (*taken)->expects_restart)	/* of an earlier call */
		expect_no_restart(*taken);
	atomic_store_explicit(&(*taken)->waiter, this_thread(), memory_order_relaxed);
	return result;
}
