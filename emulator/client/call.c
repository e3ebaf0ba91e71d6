#include "call.h"

#include <poll.h>

#include "channel.h"
#include "host.h"
#include "process.h"
#include "raw_syscall.h"
#include "user_memory.h"

#define RESTART (-513)

/* What has happened in the course of one call. */
struct conversation {
	struct channel *channel;
	struct call *call;
	long interruption;	/* -EINTR or HANDLER_FIRST, once the server has been told of a signal */
	bool broken;		/* the channel is of no further use */
};

/* Get the next message. Returns -EFAULT if it came, but its payload could not be stored. */
static long receive(struct conversation *talk)
{
	struct channel *channel = talk->channel;
	struct call *call = talk->call;
	struct iovec parts[] = { { &channel->received, sizeof(struct wire) }, { call->argument, call->size_out } };
	bool with_payload = call->size_out;

	channel->received.kind = 0;
	call->file = -1;
	for (;;) {
		union file_room room = { 0 };
		struct msghdr header = {
			.msg_iov = parts,
			.msg_iovlen = with_payload ? 2 : 1,
			.msg_control = &room,
			.msg_controllen = sizeof(room),
		};
		long result;

		atomic_store_explicit(&channel->receiving, true, memory_order_release);
		if (talk->interruption)
			result = SYS(recvmsg, channel->end.fd, &header, MSG_CMSG_CLOEXEC);
		else
			result = SLEEP(call->manner | UNDER_WAY, recvmsg, channel->end.fd, &header, MSG_CMSG_CLOEXEC);
		atomic_store_explicit(&channel->receiving, false, memory_order_release);
		call->message = channel->received;
		if (result == -EINTR || result == HANDLER_FIRST) {
			talk->interruption = result;
			send_interrupt(channel->end.fd, result == HANDLER_FIRST);
		} else if (result == -EAGAIN) {	/* a restart that was expected */
			expect_no_restart(channel);
			send_interrupt(channel->end.fd, false);
		} else if (result == -ECONNRESET) {
			continue;	/* the server has closed with an interrupt unread, and its answer may still wait */
		} else if (result == -EFAULT && !call->message.kind && with_payload) {
			with_payload = false;	/* the address was refused outright, and the message still waits */
		} else if (result < (long)sizeof(call->message)) {
			return result == -EFAULT && call->message.kind ? -EFAULT : -ENODEV;
		} else {
			if (header.msg_controllen >= CMSG_LEN(sizeof(int)) && room.header.cmsg_type == SCM_RIGHTS)
				memcpy(&call->file, CMSG_DATA(&room.header), sizeof(int));
			return header.msg_flags & MSG_TRUNC ? -EFAULT : 0;
		}
	}
}

/* The kernel does the copying, so that a bad pointer is an error and not a crash. */
static long copy(long number, const struct call *call)
{
	const struct wire *step = &call->message;
	long result = 0;

	if (call->file < 0)
		return -EMFILE;
	mute_valgrind(true);
	for (uint64_t done = 0; done < step->length; done += (uint64_t)result) {
		result = kernel_call(number, call->file, (long)(step->address + done), (long)(step->length - done),
				     (long)(step->offset + done), 0, 0);
		if (result == -EINTR)
			result = 0;
		else if (result <= 0)
			break;
	}
	mute_valgrind(false);
	SYS(close, call->file);
	return result > 0 || !step->length ? 0 : -EFAULT;
}

/* The server goes on whatever happens, so a failure is kept for the call's end. */
static long store(const struct call *call, long *fault)
{
	long result = copy(SYS_pread64, call);
	bool pinned = call->message.value;

	if (result && !(pinned && result == -EFAULT))
		*fault = result;
	return 0;
}

static long copy_out(struct channel *channel, const struct call *call)
{
	const struct wire *step = &call->message;

	if (!copy_through_window(&channel->windows, call->file, step->offset, step->address, step->length))
		return copy(SYS_pread64, call);
	SYS(close, call->file);
	return 0;
}

/* Do what any other step asks, and answer it. */
static long take_step(struct channel *channel, const struct call *call)
{
	const struct wire *step = &call->message;
	struct wire stepped = { .kind = WIRE_STEPPED };
	int fd = channel->end.fd, lent = (int)step->value;

	switch (step->kind) {
	case WIRE_LOAD:
		stepped.value = copy(SYS_pwrite64, call);
		break;
	case WIRE_COPY_OUT:
		stepped.value = copy_out(channel, call);
		break;
	case WIRE_CHECK:
		stepped.value = is_writable(step->address, step->length) ? 0 : -EFAULT;
		break;
	case WIRE_LEND:
		if (step->value <= INT32_MAX && SYS(fcntl, lent, F_GETFD) >= 0)
			return send_message(fd, &stepped, NULL, 0, &lent, 1);
		stepped.value = -EBADF;
		break;
	default:
		return -EPROTO;
	}
	return send_message(fd, &stepped, NULL, 0, NULL, 0);
}

static long outcome(const struct conversation *talk)
{
	const struct wire *answer = &talk->call->message;

	if (!(answer->flags & WIRE_WAS_INTERRUPTED))
		return answer->value;
	return talk->interruption ? talk->interruption : RESTART;
}

static long converse(void *conversation)
{
	struct conversation *talk = conversation;
	struct call *call = talk->call;
	int fd = talk->channel->end.fd;
	long fault = 0, result = send_message(fd, &call->message, call->argument, call->size_in, NULL, 0);

	while (!result && (result = receive(talk)) != -ENODEV) {
		if (call->message.kind == WIRE_DONE) {
			talk->broken = false;
			return result ? result : fault ? fault : outcome(talk);
		}
		result = call->message.kind == WIRE_STORE ? store(call, &fault) : take_step(talk->channel, call);
	}
	talk->broken = result != -EFAULT;
	return result == -EBADF ? -ENODEV : result;
}

/* A call that is left half-way must not go on in the server, where it would hold the handle and take a frame. */
static void abandon(void *conversation)
{
	destroy_channel(((struct conversation *)conversation)->channel);
}

/* The program has closed the handle or the lifeline, and the server is not to blame for the broken channel. */
static bool was_closed_under_call(const struct handle *handle, const struct channel *channel)
{
	struct handle now;

	return !identify(handle->fd, &now) || now.id != handle->id ||
	       (channel->lifeline.inode && !still_kept(channel->lifeline));
}

/* A server that is short of descriptors drops the channel alone. One that is ending drops the handle a moment later. */
static bool server_goes_on(const struct handle *handle)
{
	struct timespec moment = { .tv_nsec = 250 * 1000 * 1000 };
	long result;

	while ((result = SYS(ppoll, &(struct pollfd){ .fd = handle->fd }, 1, &moment)) == -EINTR)
		;
	return !result;
}

static long try_once(const struct handle *handle, struct call *call)
{
	struct conversation talk = { .call = call, .broken = true };
	struct channel spare = { 0 };
	long result;

	if (handle->access == O_PATH)
		return -EBADF;
	call->message.flags = (uint32_t)SYS(fcntl, handle->fd, F_GETFL);
	call->message.image = image_number();
	if (!(result = take_channel(handle, &spare, &talk.channel)))
		result = guarded(call->manner, converse, abandon, &talk);
	if (talk.broken && was_closed_under_call(handle, talk.channel))
		result = RESTART;
	else if (talk.broken && result == -ENODEV && server_goes_on(handle))
		result = -ENOMEM;
	if (talk.broken || talk.channel == &spare)
		destroy_channel(talk.channel);
	else
		atomic_store(&talk.channel->slot.state, SLOT_LISTED);
	if (result < 0 && !talk.broken && call->file >= 0) {
		SYS(close, call->file);
		call->file = -1;
	}
	return result;
}

long exchange(const struct handle *handle, struct call *call)
{
	const struct wire request = call->message;
	struct handle now = *handle;
	long result;

	call->file = -1;
	withdraw_own_call();
	while ((result = try_once(&now, call)) == RESTART) {
		if (!identify(handle->fd, &now) || now.kind != NODE)
			return NO_LONGER_OURS;
		call->message = request;
	}
	return result;
}
