#include "channel.h"

#include <poll.h>
#include <sys/socket.h>

#include "interpose.h"
#include "private_fd.h"
#include "process.h"
#include "raw_syscall.h"
#include "slots.h"
#include "unwind.h"
#include "user_memory.h"

#define MOST_FILES 3	/* in one message */
#define RESTART (-513)

struct channel {
	struct slot slot;	/* listed while idle */
	_Atomic uint64_t handle_id;
	struct kept end, lifeline;
	_Atomic bool expects_restart;	/* `end` has been given O_NONBLOCK */
	/* While a call waits for the server: */
	_Atomic(const struct wire *) awaited;	/* where the message will be put */
	_Atomic pthread_t waiter;
};

/* What has happened in the course of one call. */
struct conversation {
	struct channel *channel;
	struct call *call;
	bool signalled;		/* by a handler without SA_RESTART */
	bool broken;		/* the channel is of no further use */
};

union file_room {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(MOST_FILES * sizeof(int))];
};

static slot_list channels;

static void destroy(void *held)
{
	struct channel *channel = held;

	channel->awaited = NULL;
	let_go(channel->end);
	let_go(channel->lifeline);
	channel->end.inode = channel->lifeline.inode = 0;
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

static long send_message(int fd, const struct wire *message, void *payload, size_t size, const int *files,
			 size_t count)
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

static void interrupt(const struct channel *channel)
{
	send_message(channel->end.fd, &(struct wire){ .kind = WIRE_INTERRUPT }, NULL, 0, NULL, 0);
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

static void expect_no_restart(struct channel *channel)
{
	channel->expects_restart = false;
	SYS(fcntl, channel->end.fd, F_SETFL, 0);
}

void withdraw_own_call(void)
{
	struct channel *channel;

	FOR_EACH_SLOT(channel, &channels) {
		const struct wire *awaited = channel->awaited;
		struct pollfd answered = { .fd = channel->end.fd, .events = POLLIN };

		if (!awaited || !pthread_equal(channel->waiter, pthread_self()) || awaited->kind ||
		    !memory_is_ours() || !still_kept(channel->end))
			continue;
		interrupt(channel);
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
static long receive(struct conversation *talk)
{
	struct channel *channel = talk->channel;
	struct call *call = talk->call;
	struct iovec parts[] = { { &call->message, sizeof(call->message) }, { call->argument, call->size_out } };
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
		long result;

		atomic_store_explicit(&channel->awaited, &call->message, memory_order_release);
		result = call->cancellable ? cancellable_recvmsg(channel->end.fd, &header)
					   : SYS(recvmsg, channel->end.fd, &header, MSG_CMSG_CLOEXEC);
		atomic_store_explicit(&channel->awaited, NULL, memory_order_release);
		if (result == -EINTR) {
			talk->signalled = true;
			interrupt(channel);
		} else if (result == -EAGAIN) {	/* a restart that was expected */
			expect_no_restart(channel);
			interrupt(channel);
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

/* Do what any other step asks, and answer it. */
static long take_step(int fd, const struct call *call)
{
	const struct wire *step = &call->message;
	struct wire stepped = { .kind = WIRE_STEPPED };
	int lent = (int)step->value;

	switch (step->kind) {
	case WIRE_LOAD:
		stepped.value = copy(SYS_pwrite64, call);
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

	return answer->flags & WIRE_WAS_INTERRUPTED && !talk->signalled ? RESTART : answer->value;
}

static long converse(struct conversation *talk)
{
	struct call *call = talk->call;
	int fd = talk->channel->end.fd;
	long fault = 0, result = send_message(fd, &call->message, call->argument, call->size_in, NULL, 0);

	while (!result && (result = receive(talk)) != -ENODEV) {
		if (call->message.kind == WIRE_DONE) {
			talk->broken = false;
			return result ? result : fault ? fault : outcome(talk);
		}
		result = call->message.kind == WIRE_STORE ? store(call, &fault) : take_step(fd, call);
	}
	talk->broken = result != -EFAULT;
	return result == -EBADF ? -ENODEV : result;
}

/* A call that is left half-way must not go on in the server, where it would hold the handle and take a frame. */
static long converse_until_unwound(struct conversation *talk)
{
	unwinder record;
	long result;

	_pthread_cleanup_push(&record, destroy, talk->channel);
	result = converse(talk);
	_pthread_cleanup_pop(&record, false);
	return result;
}

static bool still_open(const struct handle *handle)
{
	struct handle now;

	return identify(handle->fd, &now) && now.id == handle->id;
}

static long try_once(const struct handle *handle, struct call *call)
{
	struct conversation talk = { .call = call, .broken = true };
	struct channel passing = { 0 };
	bool pooled = memory_is_ours();
	long result = 0;

	if (handle->access == O_PATH)
		return -EBADF;
	call->message.flags = (uint32_t)SYS(fcntl, handle->fd, F_GETFL);
	call->message.image = image_number();
	if (!pooled || !(talk.channel = idle_channel(handle))) {
		if (!pooled || !(talk.channel = slot_claim(&channels)))
			talk.channel = &passing;
		result = connect_channel(handle, talk.channel);
	}
	if (!result && talk.channel->expects_restart)	/* of an earlier call */
		expect_no_restart(talk.channel);
	atomic_store_explicit(&talk.channel->waiter, pthread_self(), memory_order_relaxed);
	if (!result)
		result = JUMPS_UNWIND || call->cancellable ? converse_until_unwound(&talk) : converse(&talk);
	if (talk.broken || talk.channel == &passing)
		destroy(talk.channel);
	else
		atomic_store(&talk.channel->slot.state, SLOT_LISTED);
	if (result < 0 && !talk.broken && call->file >= 0) {
		SYS(close, call->file);
		call->file = -1;
	}
	/* If another thread has closed the handle under the call, the call counts as the later of the two. */
	return talk.broken && !still_open(handle) ? RESTART : result;
}

long exchange(const struct handle *handle, struct call *call)
{
	const struct wire request = call->message;
	struct handle now = *handle;
	long result;

	call->file = -1;
	withdraw_own_call();
	while ((result = try_once(&now, call)) == RESTART) {
		if (!identify(handle->fd, &now) || now.exported)
			return NO_LONGER_OURS;
		call->message = request;
	}
	return result;
}
