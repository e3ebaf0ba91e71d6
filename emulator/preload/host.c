/* The client's host in the preload library: libc, or a trap where the program's own calls are caught as well. */
#include "../client/host.h"

#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include "../syscalls/trap.h"
#include "interpose.h"

/* These are behind pthread_cleanup_push(). glibc's longjmp() runs their handlers too, and musl's does not. */
#ifdef __GLIBC__
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *record, void (*handler)(void *), void *argument);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *record, int run);
#endif
#define WORDS_IN_CLEANUP_RECORD 4	/* glibc's, which is the larger */

static long sleep_in_libc(long number, const long a[6])
{
	switch (number) {
	case SYS_read:
		return NEXT(read)((int)a[0], (void *)a[1], (size_t)a[2]);
	case SYS_recvmsg:
		return NEXT(recvmsg)((int)a[0], (void *)a[1], (int)a[2]);
	case SYS_execve:
		return NEXT(execve)((char *)a[0], (void *)a[1], (void *)a[2]);
	case SYS_ppoll:
		return NEXT(ppoll)((void *)a[0], (nfds_t)a[1], (void *)a[2], (void *)a[3]);
	case SYS_epoll_pwait:
		return a[4] ? NEXT(epoll_pwait)((int)a[0], (void *)a[1], (int)a[2], (int)a[3], (void *)a[4])
			    : NEXT(epoll_wait)((int)a[0], (void *)a[1], (int)a[2], (int)a[3]);
	}
	return finish(kernel_call_with(number, a));
}

long sleep_in(int manner, long number, const long arguments[6])
{
	struct trap *trap = current_trap();
	long result;
	int saved;

	if (trap)
		return sleep_in_trap(trap, manner & UNDER_WAY, number, arguments);
	if (!(manner & BY_LIBC))
		return kernel_call_with(number, arguments);
	saved = errno;
	if ((result = sleep_in_libc(number, arguments)) < 0)
		result = -errno;
	errno = saved;
	return result;
}

void hold_signals(sigset_t *before)
{
	struct trap *trap = current_trap();
	sigset_t all;

	sigfillset(&all);
	if (trap)
		hold_signals_in_trap(trap, before);
	else
		NEXT(pthread_sigmask)(SIG_SETMASK, &all, before);
}

void release_signals(const sigset_t *before)
{
	struct trap *trap = current_trap();

	if (trap)
		release_signals_in_trap(trap, before);
	else
		NEXT(pthread_sigmask)(SIG_SETMASK, before, NULL);
}

/* longjmp() finds the record by its place on the stack, from which AddressSanitizer would move it. */
__attribute__((no_sanitize_address)) long guarded(int manner, long (*work)(void *), void (*clean_up)(void *),
						  void *subject)
{
	void *record[WORDS_IN_CLEANUP_RECORD];
	long result;

	if (current_trap() || !(is_glibc() || manner & BY_LIBC))
		return work(subject);
	_pthread_cleanup_push((void *)record, clean_up, subject);
	result = work(subject);
	_pthread_cleanup_pop((void *)record, false);
	return result;
}

bool under_a_trap(void)
{
	return current_trap();
}

stack_walker *find_stack_walker(void)
{
	extern stack_walker backtrace;

	return is_glibc() && !current_trap() ? NEXT(backtrace) : NULL;
}

uintptr_t this_thread(void)
{
	struct trap *trap = current_trap();

	return trap ? (uintptr_t)trap : (uintptr_t)pthread_self();
}
