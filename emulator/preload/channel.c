#include "channel.h"

#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>

#include "interpose.h"
#include "private_fd.h"
#include "process.h"
#include "raw_syscall.h"
#include "slots.h"

struct channel {
	struct slot slot;	/* listed while idle */
	_Atomic uint64_t handle_id;
	struct kept end;
};

union file_room {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(int))];
};

static slot_list channels;

static void destroy(void *held)
{
	struct channel *channel = held;

	let_go(channel->end);
	channel->end.inode = 0;
	atomic_store(&channel->slot.state, SLOT_FREE);
}

/* A child must not keep its parent's calls alive, nor read their answers. */
static void after_fork(void)
{
	struct channel *channel;

	FOR_EACH_SLOT(channel, &channels)
		destroy(channel);
}

__attribute__((constructor)) static void start(void)
{
	pthread_atfork(NULL, NULL, after_fork);
}

void retire_channels(const struct handle *handle)
{
	struct channel *channel;

	if (memory_is_ours())
		FOR_EACH_SLOT(channel, &channels)
			if (channel->handle_id == handle->id && slot_hold(&channel->slot, SLOT_LISTED))
				destroy(channel);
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
			destroy(channel);
	}
}

static long send_message(int fd, const struct wire *message, void *payload, size_t size, int file)
{
	struct iovec parts[] = { { (void *)message, sizeof(*message) }, { payload, size } };
	struct msghdr header = { .msg_iov = parts, .msg_iovlen = size ? 2 : 1 };
	struct pollfd writable = { .fd = fd, .events = POLLOUT };
	union file_room room;
	long result;

	if (file >= 0) {
		memset(&room, 0, sizeof(room));
		room.header.cmsg_len = CMSG_LEN(sizeof(int));
		room.header.cmsg_level = SOL_SOCKET;
		room.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&room.header), &file, sizeof(int));
		header.msg_control = &room;
		header.msg_controllen = sizeof(room);
	}
	mute_valgrind(true);
	while ((result = SYS(sendmsg, fd, &header, MSG_NOSIGNAL)) == -EINTR || result == -EAGAIN)
		SYS(ppoll, &writable, 1);
	mute_valgrind(false);
	return result >= 0 ? 0 : result == -EFAULT || result == -EBADF ? result : -ENODEV;
}

static long connect_channel(const struct handle *handle, struct channel *channel)
{
	struct wire message = { .kind = WIRE_CHANNEL };
	int ends[2] = { -1, -1 };
	long result = SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends);

	if (result < 0)
		return result;
	channel->handle_id = handle->id;
	channel->end = keep(ends[0]);
	result = send_message(handle->fd, &message, NULL, 0, ends[1]);
	SYS(close, ends[1]);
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
		destroy(channel);
	}
	return NULL;
}

static long cancellable_recvmsg(int fd, struct msghdr *header)
{
	int saved = errno;
	long result = NEXT(recvmsg)(fd, header, MSG_CMSG_CLOEXEC);

	if (result < 0)
		result = -errno;
	errno = saved;
	return result;
}

/* Get the next message. Returns -EFAULT if it came, but its payload could not be stored. */
static long receive(int fd, struct call *call)
{
	struct iovec parts[] = { { &call->message, sizeof(call->message) }, { call->argument, call->size_out } };
	struct wire interrupt = { .kind = WIRE_INTERRUPT };
	bool with_payload = call->size_out;

	call->message.kind = 0;
	call->file = -1;
	for (;;) {
		union file_room room = { 0 };
		struct msghdr header = {
			.msg_iov = parts,
			.msg_iovlen = with_payload ? 2 : 1,
			.msg_control = &room,
			.msg_controllen = sizeof(room),
		};
		long result = call->cancellable ? cancellable_recvmsg(fd, &header)
						: SYS(recvmsg, fd, &header, MSG_CMSG_CLOEXEC);

		if (result == -EINTR) {
			send_message(fd, &interrupt, NULL, 0, -1);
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

/* Sets `broken` if the channel is of no further use. */
static long converse(int fd, struct call *call, bool *broken)
{
	long fault = 0, result = send_message(fd, &call->message, call->argument, call->size_in, -1);

	while (!result) {
		struct wire stepped = { .kind = WIRE_STEPPED };

		if ((result = receive(fd, call)) == -ENODEV)
			break;
		switch (call->message.kind) {
		case WIRE_DONE:
			*broken = false;
			return result ? result : fault ? fault : call->message.value;
		case WIRE_STORE:
			if ((result = copy(SYS_pread64, call)))
				fault = result;
			result = 0;
			break;
		case WIRE_LOAD:
			stepped.value = copy(SYS_pwrite64, call);
			result = send_message(fd, &stepped, NULL, 0, -1);
			break;
		case WIRE_LEND:
			if (call->message.value > INT32_MAX || SYS(fcntl, call->message.value, F_GETFD) < 0)
				stepped.value = -EBADF;
			result = send_message(fd, &stepped, NULL, 0, stepped.value ? -1 : (int)call->message.value);
			break;
		default:
			result = -EPROTO;
		}
	}
	*broken = result != -EFAULT;
	return result == -EBADF ? -ENODEV : result;
}

static long converse_until_cancelled(struct channel *channel, struct call *call, bool *broken)
{
	long result;

	pthread_cleanup_push(destroy, channel);
	result = converse(channel->end.fd, call, broken);
	pthread_cleanup_pop(0);
	return result;
}

static uint64_t image(void)
{
	static _Atomic uint64_t number;
	uint64_t unset = 0;

	if (!number)
		atomic_compare_exchange_strong(&number, &unset, random_number() | 1);
	return number;
}

long exchange(const struct handle *handle, struct call *call)
{
	struct channel passing = { 0 }, *channel = NULL;
	bool broken = true, pooled = memory_is_ours();
	long result = 0;

	call->file = -1;
	if (handle->access == O_PATH)
		return -EBADF;
	call->message.flags = (uint32_t)SYS(fcntl, handle->fd, F_GETFL);
	call->message.image = image();
	if (!pooled || !(channel = idle_channel(handle))) {
		if (!pooled || !(channel = slot_claim(&channels)))
			channel = &passing;
		result = connect_channel(handle, channel);
	}
	if (!result)
		result = call->cancellable ? converse_until_cancelled(channel, call, &broken)
					   : converse(channel->end.fd, call, &broken);
	if (broken || channel == &passing)
		destroy(channel);
	else
		atomic_store(&channel->slot.state, SLOT_LISTED);
	if (result < 0 && !broken && call->file >= 0) {
		SYS(close, call->file);
		call->file = -1;
	}
	return result;
}
