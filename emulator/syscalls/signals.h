/*
 * The program's signals, beside ours.
 *
 * A trapped call kills a thread that has SIGSYS blocked, or has another action for it. So that signal is
 * never blocked, and the program's action for it is only written down. Every other handler is called
 * through one of ours, which first sees whether a trap is asleep: see trap.h.
 */
#ifndef V4L2_MOCK_SIGNALS_H
#define V4L2_MOCK_SIGNALS_H

#include "trap.h"

#define FROM_SECCOMP 1	/* si_code */

typedef void signal_handler(int number, siginfo_t *signal, void *context);

/* The kernel's struct sigaction. */
struct action {
	signal_handler *handler;
	unsigned long flags;
	void (*restorer)(void);
	uint64_t mask;
};

/* An action that returns by our own means, where libc would supply its. */
struct action make_action(signal_handler *handler, unsigned long flags, uint64_t mask);

/* Take over SIGSYS, and the handlers that the program already has. */
void claim_signals(signal_handler *on_sigsys);
bool signals_are_claimed(void);
/* For a SIGSYS that is not our filter's. */
void pass_sigsys_on(siginfo_t *signal, ucontext_t *context);

/* rt_sigaction(), on our own memory. */
long change_action(int number, const struct action *wanted, struct action *old);
/* The trapped calls rt_sigaction() and rt_sigprocmask(). */
long on_sigaction(const struct trap *trap);
long on_sigprocmask(const struct trap *trap);

#endif
