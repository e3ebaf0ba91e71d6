/*
 * One trapped system call, from SIGSYS to its return.
 *
 * It is answered on a stack of ours, since a goroutine's or an alternate stack is too small. No handler of
 * the program may run there: Go would not know the stack, and a longjmp() would abandon our work. So signals
 * are blocked, except while we sleep. One that comes then is sent again, to this thread, and ends the sleep.
 * We return as the kernel would, with a result, with EINTR or to the call's own instruction, and the kernel
 * delivers the signal there. The program cannot tell that from a signal in a real call.
 */
#ifndef V4L2_MOCK_TRAP_H
#define V4L2_MOCK_TRAP_H

#include "../client/slots.h"
#include "machine.h"

#define SIGNAL_BIT(number) (1UL << ((number) - 1))
#define EVERY_SIGNAL UINT64_MAX

struct trap {
	struct slot slot;	/* held during the call, and listed while it has a mask to put back */
	char *stack;
	long number, arguments[6], result;
	ucontext_t *context;	/* the program's */
	uint64_t mask;		/* while it sleeps */
	bool left_alternate_stack;
	volatile int signal;	/* that waits to be delivered, or 0 */
	bool signal_restarts;
	uintptr_t program_stack;
};

/* The signals that a context blocks. libc's set is longer than the kernel's, and the rest is not ours. */
static inline uint64_t *mask_of(ucontext_t *context)
{
	return (uint64_t *)&context->uc_sigmask;
}

/* In SIGSYS's handler: have `answer` set the result of the call, and prepare the context to return it. */
void take_trap(ucontext_t *context, long number, void (*answer)(struct trap *));
/* The trap on whose stack this runs, or NULL. */
struct trap *current_trap(void);

/* As those of client/host.h. */
long sleep_in_trap(struct trap *trap, bool under_way, long number, const long arguments[6]);
void hold_signals_in_trap(struct trap *trap, sigset_t *before);
void release_signals_in_trap(struct trap *trap, const sigset_t *before);

/* To this thread, with all that it says of its sender. */
void send_again(const siginfo_t *signal);
/* In the handler of a signal that has come during a sleep. */
void defer_signal(struct trap *trap, const siginfo_t *signal, bool restarts, ucontext_t *sleeping);
/* In the handler of any other signal. It may be one that only the mask of a call such as ppoll() had let in. */
void put_mask_back(ucontext_t *interrupted);

#endif
