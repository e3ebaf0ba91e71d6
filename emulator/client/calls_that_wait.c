#include "calls_that_wait.h"

#include "epoll.h"
#include "host.h"
#include "poll_select.h"
#include "timeout.h"
#include "user_memory.h"

/* The last argument of pselect6(). */
struct sized_mask {
	const sigset_t *mask;
	size_t size;
};

static bool is_absent_or_writable(long address, size_t size)
{
	return !address || is_writable((uint64_t)address, size);
}

static bool has_right_size(long mask, long size)
{
	return !mask || size == KERNEL_SIGSET_SIZE;
}

static bool is_our_poll(const long a[6])
{
	struct pollfd *fds = (void *)a[0];
	unsigned int count = (unsigned int)a[1];

	return count <= HINTS && is_readable(fds, count * sizeof(*fds)) && polls_a_handle(fds, count) &&
	       is_writable((uintptr_t)fds, count * sizeof(*fds));
}

long on_ppoll(long number, const long a[6])
{
	struct timespec left;
	long result;

	if (!is_our_poll(a) || !has_right_size(a[3], a[4]) ||
	    (a[2] && copy_from_user(&left, (void *)a[2], sizeof(left))))
		return sleep_in(PLAINLY, number, a);
	result = poll_with_handles((void *)a[0], (unsigned int)a[1], a[2] ? &left : NULL, (const sigset_t *)a[3]);
	if (a[2])
		copy_to_user((void *)a[2], &left, sizeof(left));
	return result;
}

static bool is_our_select(const long a[6], fd_set *const sets[3])
{
	int count = within_table((int)a[0]);
	size_t size = ((size_t)count + 63) / 64 * 8;

	if (count <= 0)
		return false;
	for (int i = 0; i < 3; i++)
		if (!is_absent_or_writable((long)sets[i], size))
			return false;
	return selects_a_handle(count, sets);
}

long on_pselect(long number, const long a[6])
{
	fd_set *const sets[] = { (fd_set *)a[1], (fd_set *)a[2], (fd_set *)a[3] };
	struct sized_mask signals = { 0 };
	struct timespec left;
	long result;

	if (!is_our_select(a, sets) || (a[4] && copy_from_user(&left, (void *)a[4], sizeof(left))) ||
	    (a[5] && copy_from_user(&signals, (void *)a[5], sizeof(signals))) ||
	    !has_right_size((long)signals.mask, (long)signals.size))
		return sleep_in(PLAINLY, number, a);
	result = select_with_handles((int)a[0], sets, a[4] ? &left : NULL, signals.mask);
	if (a[4])
		copy_to_user((void *)a[4], &left, sizeof(left));
	return result;
}

#ifdef SYS_open
long on_poll(long number, const long a[6])
{
	struct timespec time;

	if (!is_our_poll(a))
		return sleep_in(PLAINLY, number, a);
	return poll_with_handles((void *)a[0], (unsigned int)a[1], from_milliseconds((int)a[2], &time), NULL);
}

long on_select(long number, const long a[6])
{
	fd_set *const sets[] = { (fd_set *)a[1], (fd_set *)a[2], (fd_set *)a[3] };

	if (!is_our_select(a, sets) || !is_absent_or_writable(a[4], sizeof(struct timeval)))
		return sleep_in(PLAINLY, number, a);
	return select_with_timeval((int)a[0], sets, (void *)a[4]);
}
#endif

long on_epoll_ctl(long number, const long a[6])
{
	struct handle handle;

	if (!is_handle((int)a[2], &handle))
		return kernel_call_with(number, a);
	if ((int)a[1] != EPOLL_CTL_DEL && !is_readable((void *)a[3], sizeof(struct epoll_event)))
		return -EFAULT;
	return epoll_change((int)a[0], (int)a[1], &handle, (void *)a[3]);
}

/* epoll_wait(), epoll_pwait() and epoll_pwait2(). */
long on_epoll_wait(long number, const long a[6])
{
	long mask = number == SYS_epoll_pwait || number == SYS_epoll_pwait2 ? a[4] : 0;
	struct timespec time, *timeout = &time;

	if (!has_right_size(mask, a[5]))
		return -EINVAL;
	if (number != SYS_epoll_pwait2)
		timeout = from_milliseconds((int)a[3], &time);
	else if (!a[3])
		timeout = NULL;
	else if (copy_from_user(&time, (void *)a[3], sizeof(time)))
		return -EFAULT;
	return epoll_collect((int)a[0], (void *)a[1], (int)a[2], timeout, (const sigset_t *)mask);
}
