#include "epoll.h"

#include <poll.h>
#include <sys/socket.h>

#include "host.h"
#include "node.h"
#include "private_fd.h"
#include "process.h"
#include "slots.h"
#include "timeout.h"

#define MODES (EPOLLET | EPOLLONESHOT)

struct interest {
	struct slot slot;	/* listed while in a set */
	int epoll;
	long mark;		/* of its set */
	struct handle handle;
	struct kept watch;
	struct epoll_event event;
};

static slot_list interests;

static long control(int epoll, int operation, struct interest *interest)
{
	struct epoll_event event = { EPOLLIN | (interest->event.events & MODES), { .ptr = interest } };

	return SYS(epoll_ctl, epoll, operation, interest->watch.fd, &event);
}

/* The server holds the watch too, so closing it would not take it out of the set. */
static void drop(int epoll, struct interest *interest)
{
	if (!slot_hold(&interest->slot, SLOT_LISTED))
		return;
	if (epoll >= 0 && still_kept(interest->watch))
		control(epoll, EPOLL_CTL_DEL, interest);
	let_go(interest->watch);
	atomic_store(&interest->slot.state, SLOT_FREE);
}

/* Only the kernel knows: sets are duplicated and closed, and their numbers reused, without us. */
static bool is_in(int epoll, struct interest *interest)
{
	struct epoll_event silent = { EPOLLONESHOT, { .ptr = interest } };
	long result = still_kept(interest->watch) ? SYS(epoll_ctl, epoll, EPOLL_CTL_ADD, interest->watch.fd, &silent)
						  : -EBADF;

	if (!result)
		control(epoll, EPOLL_CTL_DEL, interest);
	return result == -EEXIST;
}

/*
 * A set that has had a handle bears a mark, so that a wait need not try is_in() on the interests of other sets. The mark
 * is the number of its I/O signal, which a set never sends, and which its duplicates share. Two sets may have the same.
 */
static long mark_set(int epoll)
{
	if (!SYS(fcntl, epoll, F_GETSIG))
		SYS(fcntl, epoll, F_SETSIG, 1 + epoll % 64);
	return SYS(fcntl, epoll, F_GETSIG);
}

/* False if the handle is out of reach. A duplicate or a mapping may keep it, and then its watch stands in for it. */
static bool reach(const struct interest *interest, struct handle *handle)
{
	if (identify(interest->handle.fd, handle) && handle->id == interest->handle.id)
		return true;
	*handle = interest->handle;
	handle->fd = interest->watch.fd;
	handle->kind = NODE;
	return still_kept(interest->watch);
}

/* POLLNVAL once the handle has ended. */
static int events_of(const struct interest *interest, int wanted)
{
	struct handle handle;

	return reach(interest, &handle) ? node_poll(&handle, wanted) : POLLNVAL;
}

void forget_if_ended(const struct handle *closed)
{
	struct interest *interest;

	FOR_EACH_SLOT(interest, &interests)
		if (interest->slot.state == SLOT_LISTED && interest->handle.id == closed->id && memory_is_ours() &&
		    events_of(interest, 0) == POLLNVAL)
			drop(interest->epoll, interest);
}

static struct interest *find(int epoll, const struct handle *handle)
{
	struct interest *interest;

	FOR_EACH_SLOT(interest, &interests) {
		if (interest->slot.state != SLOT_LISTED || interest->handle.fd != handle->fd ||
		    interest->handle.id != handle->id)
			continue;
		if (is_in(epoll, interest))
			return interest;
		if (interest->epoll == epoll)
			drop(-1, interest);
	}
	return NULL;
}

static long add(int epoll, const struct handle *handle, const struct epoll_event *event)
{
	struct interest *interest = slot_claim(&interests);
	int watch, ends[2] = { -1, -1 };
	long result;

	if (!interest)
		return -ENOMEM;
	/* With the server gone, a socket that has hung up is as good as a watch. */
	if (node_watch(handle, (int)(event->events & 0xffff) | POLL_FOR_A_SET, &watch, NULL) & POLLHUP && watch < 0 &&
	    !SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends)) {
		SYS(close, ends[1]);
		watch = ends[0];
	}
	interest->epoll = epoll;
	interest->handle = *handle;
	interest->event = *event;
	if (is_dma_buf(handle))	/* a dma-buf makes a new edge each time that it is polled */
		interest->event.events &= ~EPOLLET;
	interest->watch = keep(watch);
	atomic_store(&interest->slot.state, SLOT_LISTED);
	if ((result = watch < 0 ? -ENOMEM : control(epoll, EPOLL_CTL_ADD, interest)))
		drop(-1, interest);
	else
		interest->mark = mark_set(epoll);
	return result;
}

/* EPOLLEXCLUSIVE does not go with EPOLLPRI, for one, and can be neither given nor changed later. */
static bool misuses_exclusive(int operation, const struct interest *interest, const struct epoll_event *event)
{
	const uint32_t allowed = EPOLLEXCLUSIVE | EPOLLIN | EPOLLOUT | EPOLLERR | EPOLLHUP | EPOLLWAKEUP | EPOLLET;

	if (operation == EPOLL_CTL_ADD)
		return event->events & EPOLLEXCLUSIVE && event->events & ~allowed;
	return operation == EPOLL_CTL_MOD && (event->events | (interest ? interest->event.events : 0)) & EPOLLEXCLUSIVE;
}

long epoll_change(int epoll, int operation, const struct handle *handle, const struct epoll_event *event)
{
	struct interest *interest;
	long result;

	if (operation != EPOLL_CTL_DEL && !event)
		return -EFAULT;
	if (handle->access == O_PATH)
		return -EBADF;
	if (handle->kind != NODE && !is_dma_buf(handle))	/* an allocator has no poll */
		return -EPERM;
	interest = find(epoll, handle);
	if (misuses_exclusive(operation, interest, event))
		return -EINVAL;
	if (operation == EPOLL_CTL_ADD)
		return interest ? -EEXIST : add(epoll, handle, event);
	if (!interest || (operation != EPOLL_CTL_MOD && operation != EPOLL_CTL_DEL)) {
		/* The socket is in no set, so the kernel gives the right error for it. */
		result = SYS(epoll_ctl, epoll, operation, handle->fd, event);
		return result ? result : -ENOENT;
	}
	drop(epoll, interest);
	return operation == EPOLL_CTL_MOD ? add(epoll, handle, event) : 0;
}

/* False if there is nothing to report after all. */
static bool translate(int epoll, struct interest *interest, struct epoll_event *event)
{
	if (interest->slot.state != SLOT_LISTED)
		return false;
	if ((event->events = (uint32_t)events_of(interest, (int)(interest->event.events & 0xffff))) == POLLNVAL) {
		drop(epoll, interest);
		return false;
	}
	event->data = interest->event.data;
	if (!event->events && interest->event.events & EPOLLONESHOT)
		control(epoll, EPOLL_CTL_MOD, interest);
	return event->events;
}

static int translate_all(int epoll, struct epoll_event *events, int count)
{
	int kept = 0;

	if (!atomic_load_explicit(&interests, memory_order_relaxed))
		return count;
	for (int i = 0; i < count; i++) {
		struct interest *interest;

		FOR_EACH_SLOT(interest, &interests)
			if (interest == events[i].data.ptr)
				break;
		if (!interest || translate(epoll, interest, &events[i]))
			events[kept++] = events[i];
	}
	return kept;
}

static long wait_once(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
		      const sigset_t *mask)
{
	int64_t milliseconds = -1;

	if (timeout && (timeout->tv_nsec % 1000000 || timeout->tv_nsec < 0 || timeout->tv_sec < 0)) {
		long count = SLEEP(PLAINLY, epoll_pwait2, epoll, events, room, timeout, mask, KERNEL_SIGSET_SIZE);

		if (count != -ENOSYS && count != -EPERM)
			return count;
	}
	if (timeout && timeout->tv_sec <= INT32_MAX / 1000)
		milliseconds = timeout->tv_sec * 1000 + (timeout->tv_nsec + 999999) / 1000000;
	milliseconds = milliseconds > INT32_MAX ? INT32_MAX : milliseconds;
	return SLEEP(BY_LIBC, epoll_pwait, epoll, events, room, milliseconds, mask, KERNEL_SIGSET_SIZE);
}

/* `deadline` is 0 if the clock has not been read. */
static long collect(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
		    const sigset_t *mask, int64_t deadline)
{
	struct timespec left;
	long count = wait_once(epoll, events, room, timeout, mask);

	while (count > 0 && !(count = translate_all(epoll, events, (int)count))) {
		timeout = time_until(deadline ? deadline : (deadline = deadline_after(timeout)), &left);
		if (timeout && !left.tv_sec && !left.tv_nsec)
			break;
		/* To start again now would be to start its time again. */
		if ((count = wait_once(epoll, events, room, timeout, mask)) == HANDLER_FIRST)
			count = -EINTR;
	}
	return count;
}

/* A call that may sleep, on a set that has had a handle. */
struct set_wait {
	int epoll, room;
	long mark;
	struct epoll_event *events;
	const struct timespec *timeout;
	int64_t deadline;
	const sigset_t *mask;
	sigset_t own_mask;	/* the thread's */
	struct wait_start start;
};

/* A rule's error comes before the kernel is asked, so it costs the program no event. */
static long begin_and_collect(void *begun)
{
	struct set_wait *wait = begun;
	struct interest *interest;
	struct handle handle;

	FOR_EACH_SLOT(interest, &interests)
		if (interest->slot.state == SLOT_LISTED && interest->mark == wait->mark && interest->handle.kind == NODE &&
		    is_in(wait->epoll, interest) && reach(interest, &handle))
			node_begin_wait(&handle, &wait->start);
	if (wait->start.error)
		return wait->start.error;
	return collect(wait->epoll, wait->events, wait->room, wait->timeout, wait->mask, wait->deadline);
}

/* A signal that is ignored is dropped unless it is held, and a held one would end epoll's sleep with EINTR. */
static void let_ignored_signals_go(const sigset_t *own_mask)
{
	uint64_t usual = 1 << (SIGCHLD - 1) | 1 << (SIGWINCH - 1) | 1 << (SIGURG - 1) | 1 << (SIGPIPE - 1), blocked;

	memcpy(&blocked, own_mask, sizeof(blocked));
	if (!under_a_trap())
		SYS(rt_sigprocmask, SIG_UNBLOCK, &(uint64_t){ usual & ~blocked }, NULL, KERNEL_SIGSET_SIZE);
}

static void end_set_wait(void *ended)
{
	release_signals(&((struct set_wait *)ended)->own_mask);
}

long epoll_collect(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
		   const sigset_t *mask)
{
	/* Most programs have no handle in any set, and need not read the clock. */
	int64_t deadline = atomic_load_explicit(&interests, memory_order_relaxed) ? deadline_after(timeout) : 0;
	struct set_wait wait = { .epoll = epoll, .events = events, .room = room, .timeout = timeout, .deadline = deadline };
	long count;

	if (deadline <= 0 || room <= 0 || !new_wait(timeout, &wait.start) || !(wait.mark = SYS(fcntl, epoll, F_GETSIG)))
		return collect(epoll, events, room, timeout, mask, deadline);
	/* A signal that came while we talk to the server would not end the sleep after it. */
	hold_signals(&wait.own_mask);
	let_ignored_signals_go(&wait.own_mask);
	wait.mask = mask ? mask : &wait.own_mask;
	count = guarded(BY_LIBC, begin_and_collect, end_set_wait, &wait);
	end_set_wait(&wait);
	return count;
}
