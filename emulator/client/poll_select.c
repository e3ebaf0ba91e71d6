#include "poll_select.h"

#include "handle.h"
#include "host.h"
#include "node.h"
#include "slots.h"
#include "timeout.h"

#define ON_STACK 64
#define WORD_BITS (8 * sizeof(long))

struct wait {
	struct pollfd *asked;
	uint64_t *ours;		/* the ID of each handle, and 0 for other files */
	struct pollfd *actual;	/* as asked, with a watch or -1 for each handle; then the handles, with no events */
	nfds_t count, handles;
	size_t mapped;		/* bytes, if the arrays did not fit on the stack */
	int64_t deadline;
	struct wait_start *start;	/* until the handles have been asked once */
	sigset_t own_mask;	/* the thread's */
	const sigset_t *mask;	/* while it sleeps */
};

static void end_wait(void *ended)
{
	struct wait *wait = ended;

	for (nfds_t i = 0; i < wait->count; i++)
		if (wait->ours[i] && wait->actual[i].fd >= 0)
			SYS(close, wait->actual[i].fd);
	if (wait->mapped)
		SYS(munmap, wait->ours, wait->mapped);
	release_signals(&wait->own_mask);
}

/* How many handles are ready, or a rule's error. Those that are not get a watch, if there will be a wait. */
static long ask_handles(struct wait *wait, bool will_wait)
{
	struct wait_start *start = wait->start;
	long ready = 0;

	wait->start = NULL;
	wait->handles = 0;
	for (nfds_t i = 0; i < wait->count; i++) {
		struct pollfd *asked = &wait->asked[i], *actual = &wait->actual[i];
		struct handle handle;
		uint64_t before = wait->ours[i];
		bool watches;

		wait->ours[i] = is_handle(asked->fd, &handle) ? handle.id | 1 : 0;
		if (before && before != wait->ours[i] && actual->fd >= 0)
			SYS(close, actual->fd);
		if (!wait->ours[i]) {
			*actual = *asked;
			continue;
		}
		if (before != wait->ours[i])
			*actual = (struct pollfd){ .fd = -1, .events = POLLIN };
		/* So that the kernel's poll holds the handle open while it sleeps, as it would a real one. */
		wait->actual[wait->count + wait->handles++] = (struct pollfd){ .fd = asked->fd };
		if (start && start->error) {
			node_begin_wait(&handle, start);
			continue;
		}
		watches = will_wait && !ready && actual->fd < 0;
		asked->revents = (short)node_watch(&handle, (unsigned short)asked->events,
						   watches ? &actual->fd : NULL, start);
		if (watches && actual->fd < 0 && !asked->revents && !(start && start->error))
			return -ENOMEM;
		ready += asked->revents != 0;
	}
	if (!start || !start->error)
		return ready;
	for (nfds_t i = 0; i < wait->count; i++)
		wait->asked[i].revents = 0;
	return start->error;
}

/* The kernel looks at every descriptor again when one wakes it. A handle may meanwhile be ready, or closed. */
static long ask_again(struct wait *wait)
{
	struct timespec none = { 0 };
	struct handle handle;
	long ready = 0;

	for (nfds_t i = 0; i < wait->count; i++) {
		struct pollfd *asked = &wait->asked[i];

		if (!wait->ours[i])
			continue;
		if (!is_handle(asked->fd, &handle))
			SYS(ppoll, asked, 1, &none);
		else if (wait->actual[i].revents)
			asked->revents = (short)node_poll(&handle, (unsigned short)asked->events);
		ready += asked->revents != 0;
	}
	return ready;
}

static long wait_for(void *begun)
{
	struct wait *wait = begun;

	for (;;) {
		struct timespec left = { 0 };
		bool last = wait->deadline <= monotonic_now();
		long ready = ask_handles(wait, !last), others = 0, woken;

		if (ready < 0)
			return ready;
		/* A signal ends only a call that has nothing to report. */
		woken = SLEEP(BY_LIBC, ppoll, wait->actual, wait->count + wait->handles,
			      ready ? &left : time_until(wait->deadline, &left),
			      ready ? NULL : wait->mask, KERNEL_SIGSET_SIZE);
		if (woken < 0)
			return woken;
		for (nfds_t i = 0; i < wait->count; i++)
			if (!wait->ours[i])
				others += (wait->asked[i].revents = wait->actual[i].revents) != 0;
		if (ready || others || last)
			return others + (ready ? ready : ask_again(wait));
	}
}

bool polls_a_handle(const struct pollfd *fds, nfds_t count)
{
	struct handle handle;

	for (nfds_t i = 0; fds && i < count && count <= HINTS; i++)
		if (is_handle(fds[i].fd, &handle))
			return true;
	return false;
}

/* select() may come here several times in one call, and only the first `begins` it. */
static long poll_entries(struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask, bool begins)
{
	struct wait_start start;
	struct pollfd actual[2 * ON_STACK];
	uint64_t ours[ON_STACK] = { 0 };
	struct wait wait = { .asked = fds, .actual = actual, .ours = ours, .count = count };
	long result;

	if ((wait.deadline = deadline_after(timeout)) < 0)
		return wait.deadline;
	wait.start = begins ? new_wait(timeout, &start) : NULL;
	if (count > ON_STACK) {
		wait.mapped = count * (sizeof(uint64_t) + 2 * sizeof(struct pollfd));
		if (!(wait.ours = new_pages(wait.mapped)))
			return -ENOMEM;
		wait.actual = (struct pollfd *)(wait.ours + count);
	}
	/* A signal that came while we talk to the server would not end the sleep after it. */
	hold_signals(&wait.own_mask);
	wait.mask = mask ? mask : &wait.own_mask;
	result = guarded(BY_LIBC, wait_for, end_wait, &wait);
	end_wait(&wait);
	if (timeout)
		time_until(wait.deadline, timeout);
	return result;
}

long poll_with_handles(struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask)
{
	return poll_entries(fds, count, timeout, mask, true);
}

/* Sets may be longer than FD_SETSIZE, so the macros will not do. */
static bool in_set(const fd_set *set, int fd)
{
	return set && ((const unsigned long *)set)[fd / WORD_BITS] >> fd % WORD_BITS & 1;
}

int within_table(int count)
{
	return count > FD_SETSIZE && SYS(fcntl, count - 1, F_GETFD) < 0 ? FD_SETSIZE : count;
}

bool selects_a_handle(int count, fd_set *const sets[3])
{
	struct handle handle;

	count = within_table(count);
	for (int fd = 0; fd < count; fd++)
		if ((in_set(sets[0], fd) || in_set(sets[1], fd) || in_set(sets[2], fd)) && is_handle(fd, &handle))
			return true;
	return false;
}

static const short ASKS[3] = { POLLIN | POLLRDNORM | POLLRDBAND, POLLOUT | POLLWRNORM | POLLWRBAND, POLLPRI };
static const short ALSO[3] = { POLLERR | POLLHUP, POLLERR, 0 };

static bool selected(const struct pollfd *entry, int set)
{
	return entry->events & ASKS[set] && entry->revents & (ASKS[set] | ALSO[set] | POLLNVAL);
}

static long select_entries(struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask)
{
	long ready = 0, result;

	/* Only at the start is a closed descriptor an error. One that is closed during the wait counts as ready. */
	for (struct pollfd *entry = fds; entry < fds + count; entry++)
		if (SYS(fcntl, entry->fd, F_GETFD) < 0)
			return -EBADF;
	for (bool begins = true; !ready && (result = poll_entries(fds, count, timeout, mask, begins)) > 0; begins = false) {
		for (struct pollfd *entry = fds; entry < fds + count; entry++) {
			int hits = selected(entry, 0) + selected(entry, 1) + selected(entry, 2);

			if (entry->revents && !hits)
				entry->fd = -1;	/* an error that its sets do not report must not wake us again */
			ready += hits;
		}
	}
	return ready ? ready : result;
}

long select_with_handles(int count, fd_set *const sets[3], struct timespec *timeout, const sigset_t *mask)
{
	struct pollfd few[ON_STACK], *fds = few;
	size_t size = (size_t)(count = within_table(count)) * sizeof(*fds);
	nfds_t used = 0;
	long result;

	if (count > ON_STACK && !(fds = new_pages(size)))
		return -ENOMEM;
	for (int fd = 0; fd < count; fd++) {
		fds[used] = (struct pollfd){ .fd = fd };
		for (int set = 0; set < 3; set++)
			fds[used].events |= in_set(sets[set], fd) ? ASKS[set] : 0;
		used += fds[used].events != 0;
	}
	result = select_entries(fds, used, timeout, mask);
	for (int set = 0; result >= 0 && set < 3; set++) {
		unsigned long *words = (unsigned long *)sets[set];

		if (words)
			memset(words, 0, ((size_t)count + WORD_BITS - 1) / WORD_BITS * sizeof(long));
		for (struct pollfd *entry = fds; entry < fds + used; entry++)
			if (entry->fd >= 0 && selected(entry, set))
				words[entry->fd / WORD_BITS] |= 1UL << entry->fd % WORD_BITS;
	}
	if (fds != few)
		SYS(munmap, fds, size);
	return result;
}

long select_with_timeval(int count, fd_set *const sets[3], struct timeval *timeout)
{
	struct timespec left;
	long result;

	if (!timeout)
		return select_with_handles(count, sets, NULL, NULL);
	left = (struct timespec){ timeout->tv_sec + timeout->tv_usec / 1000000, timeout->tv_usec % 1000000 * 1000 };
	result = select_with_handles(count, sets, &left, NULL);
	*timeout = (struct timeval){ left.tv_sec, left.tv_nsec / 1000 };
	return result;
}
