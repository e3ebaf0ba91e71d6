/* libc's functions for signals. They matter only where the program's own calls are trapped: see syscalls/signals.h. */
#include "interpose.h"

#include "../client/raw_syscall.h"
#include "../syscalls/signals.h"

#define FIRST_REAL_TIME_SIGNAL 32

static bool is_for_us(int number)
{
	bool is_libcs_own = number >= FIRST_REAL_TIME_SIGNAL && number < SIGRTMIN;

	return signals_are_claimed() && !is_libcs_own;
}

static int set_action(int number, const struct sigaction *wanted, struct sigaction *old)
{
	struct action given, before;
	long result;

	if (wanted) {
		given = make_action(wanted->sa_sigaction, (unsigned int)wanted->sa_flags, 0);
		memcpy(&given.mask, &wanted->sa_mask, sizeof(given.mask));
	}
	if (!(result = change_action(number, wanted ? &given : NULL, &before)) && old) {
		*old = (struct sigaction){ .sa_sigaction = before.handler, .sa_flags = (int)before.flags };
		memcpy(&old->sa_mask, &before.mask, sizeof(before.mask));
	}
	return (int)finish(result);
}

EXPORT int sigaction(int number, const struct sigaction *wanted, struct sigaction *old)
{
	return is_for_us(number) ? set_action(number, wanted, old) : NEXT(sigaction)(number, wanted, old);
}

EXPORT sighandler_t signal(int number, sighandler_t handler)
{
	struct sigaction wanted = { .sa_handler = handler, .sa_flags = SA_RESTART }, old;

	if (!is_for_us(number) || handler == SIG_ERR)
		return NEXT(signal)(number, handler);
	return set_action(number, &wanted, &old) ? SIG_ERR : old.sa_handler;
}

static const sigset_t *without_sigsys(const sigset_t *given, sigset_t *room)
{
	if (!given || !signals_are_claimed())
		return given;
	*room = *given;
	sigdelset(room, SIGSYS);
	return room;
}

EXPORT int sigprocmask(int how, const sigset_t *given, sigset_t *old)
{
	sigset_t room;

	return NEXT(sigprocmask)(how, without_sigsys(given, &room), old);
}

EXPORT int pthread_sigmask(int how, const sigset_t *given, sigset_t *old)
{
	sigset_t room;

	return NEXT(pthread_sigmask)(how, without_sigsys(given, &room), old);
}
