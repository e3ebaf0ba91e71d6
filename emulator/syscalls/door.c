#include "door.h"

#include <sys/mman.h>

#include "../client/channel.h"
#include "../client/interception.h"
#include "../client/process.h"
#include "../client/raw_syscall.h"
#include "../client/system_call.h"
#include "dispatch.h"
#include "signals.h"
#include "stacks.h"

#define WIPE_ON_FORK 18

/* In a page that fork() gives the child as zeros, and that vfork() shares. */
static _Atomic bool *is_settled;

void after_fork(void)
{
	adopt_memory();
	forget_channels();
	resume_dispatch();
	if (is_settled)
		*is_settled = true;
}

static bool is_answered(long number)
{
	return concerns_us(number) || number == SYS_rt_sigaction || number == SYS_rt_sigprocmask ||
	       number == SYS_clone || number == SYS_clone3;
}

static void answer(struct trap *trap)
{
	if (!*is_settled)
		after_fork();
	if (trap->number == SYS_rt_sigaction)
		trap->result = on_sigaction(trap);
	else if (trap->number == SYS_rt_sigprocmask)
		trap->result = on_sigprocmask(trap);
	else if (starts_child_on_small_stack(trap->number, trap->arguments))
		trap->result = on_clone(trap);
	else if (gives_up_stack(trap->context, trap->number, trap->arguments))
		trap->result = lend_stack(trap);
	else if (trap->number == SYS_clone3)
		trap->result = -ENOSYS;	/* it can reset our handler, and programs fall back to clone() */
	else
		trap->result = answer_system_call(trap->number, trap->arguments);
}

/* Dispatch traps every call, and so this chooses as a filter would. */
static bool went_to_kernel(ucontext_t *context, long number)
{
	long a[6];

	read_arguments(context, a);
	if (number == SYS_clone ? starts_child_on_small_stack(number, a) : is_answered(number))
		return false;
	return !gives_up_stack(context, number, a) && send_to_stub(context, number);
}

static void on_sigsys(int number, siginfo_t *signal, void *context)
{
	bool is_dispatched = signal->si_code == FROM_DISPATCH && is_dispatching();

	(void)number;
	if (!is_dispatched && !(signal->si_code == FROM_SECCOMP && signal->si_errno == OUR_FILTER))
		pass_sigsys_on(signal, context);
	else if (!is_dispatched || !went_to_kernel(context, signal->si_syscall))
		take_trap(context, signal->si_syscall, answer);
}

static bool open_door(struct range range, enum side side, bool has_filter)
{
	if (!(is_settled = new_pages(sizeof(*is_settled))))
		return false;
	SYS(madvise, is_settled, sizeof(*is_settled), WIPE_ON_FORK);
	*is_settled = true;
	if (!has_filter && !start_dispatch(range, side) && add_filter(range, side, is_answered))
		return false;
	claim_signals(on_sigsys);
	return true;
}

/* Most programs take the whole window, so that a chain of them needs one filter. */
bool trap_calls_from(struct range code)
{
	bool has_filter = is_filtered(code.start) && is_filtered(code.end - 1);

	if (code.start >= WINDOW_START && code.end <= WINDOW_END)
		code = (struct range){ WINDOW_START, WINDOW_END };
	return open_door(code, INSIDE, has_filter);
}

bool trap_all_calls_but(struct range own_code)
{
	return open_door(own_code, OUTSIDE, all_is_filtered());
}
