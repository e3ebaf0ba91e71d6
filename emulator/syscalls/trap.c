#include "trap.h"

#include <sys/mman.h>

#include "../client/process.h"
#include "../client/raw_syscall.h"

#define STACK_SIZE (512 * 1024)	/* most is never touched; an exec needs room for an environment */

static slot_list traps;

static char *new_stack(void)
{
	char *stack = new_pages(STACK_SIZE);

	if (stack)
		SYS(mprotect, stack, getpagesize(), PROT_NONE);
	return stack;
}

struct trap *current_trap(void)
{
	uintptr_t here = (uintptr_t)__builtin_frame_address(0);
	struct trap *trap;

	FOR_EACH_SLOT(trap, &traps)
		if (trap->stack && here - (uintptr_t)trap->stack < STACK_SIZE)
			break;
	return trap;
}

/* The signal would be blocked again at our return, so it is let in once more, until its handler starts. */
static bool let_signal_in(struct trap *trap)
{
	uint64_t *mask = mask_of(trap->context);

	if (!trap->signal || !(*mask & SIGNAL_BIT(trap->signal)))
		return false;
	trap->mask = *mask;
	trap->program_stack = stack_pointer(trap->context);
	*mask &= ~SIGNAL_BIT(trap->signal);
	return true;
}

void put_mask_back(ucontext_t *interrupted)
{
	struct trap *trap;

	FOR_EACH_SLOT(trap, &traps) {
		if (trap->slot.state != SLOT_LISTED || trap->program_stack != stack_pointer(interrupted))
			continue;
		*mask_of(interrupted) = trap->mask;
		atomic_store(&trap->slot.state, SLOT_FREE);
	}
}

void take_trap(ucontext_t *context, long number, void (*answer)(struct trap *))
{
	struct trap *trap = slot_claim(&traps);

	if (!trap || (!trap->stack && !(trap->stack = new_stack()))) {
		set_result(context, -ENOMEM);
		if (trap)
			atomic_store(&trap->slot.state, SLOT_FREE);
		return;
	}
	trap->number = number;
	trap->context = context;
	trap->mask = *mask_of(context);
	trap->left_alternate_stack = !context->uc_stack.ss_size;
	trap->signal = 0;
	read_arguments(context, trap->arguments);
	call_on_stack(trap, (void (*)(void *))answer, trap->stack + STACK_SIZE);
	if (trap->result == HANDLER_FIRST)
		repeat_call(context, number);
	else
		set_result(context, trap->result);
	atomic_store(&trap->slot.state, let_signal_in(trap) ? SLOT_LISTED : SLOT_FREE);
}

/* SIGSYS's frame may be at its top, where the kernel would put the next. Our return brings the stack back. */
static void leave_alternate_stack(struct trap *trap)
{
	if (!trap->left_alternate_stack)
		SYS(sigaltstack, &(stack_t){ .ss_flags = SS_DISABLE });
	trap->left_alternate_stack = true;
}

static long call_with_signals(struct trap *trap, long number, const long arguments[6])
{
	static const uint64_t every_signal = EVERY_SIGNAL;
	long result;

	leave_alternate_stack(trap);
	SYS(rt_sigprocmask, SIG_SETMASK, &trap->mask, NULL, KERNEL_SIGSET_SIZE);
	result = call_unless(&trap->signal, number, arguments);
	SYS(rt_sigprocmask, SIG_SETMASK, &every_signal, NULL, KERNEL_SIGSET_SIZE);
	return result;
}

/* After vfork() an exec leaves the trap behind in the parent's memory. The kernel can free it, by zeroing a word. */
static long exec_from_shared_memory(struct trap *trap, long number, const long arguments[6])
{
	long result;

	_Static_assert(SLOT_FREE == 0, "the kernel writes 0");
	SYS(set_tid_address, &trap->slot.state);
	result = call_with_signals(trap, number, arguments);
	SYS(set_tid_address, NULL);
	return result;
}

long sleep_in_trap(struct trap *trap, bool under_way, long number, const long arguments[6])
{
	long result;

	if (trap->signal)
		result = HANDLER_FIRST;
	else if ((number == SYS_execve || number == SYS_execveat) && !memory_is_ours())
		result = exec_from_shared_memory(trap, number, arguments);
	else
		result = call_with_signals(trap, number, arguments);
	return result == HANDLER_FIRST && under_way && !trap->signal_restarts ? -EINTR : result;
}

void hold_signals_in_trap(struct trap *trap, sigset_t *before)
{
	memcpy(before, &trap->mask, sizeof(trap->mask));
	trap->mask = EVERY_SIGNAL;
}

void release_signals_in_trap(struct trap *trap, const sigset_t *before)
{
	memcpy(&trap->mask, before, sizeof(trap->mask));
}

void send_again(const siginfo_t *signal)
{
	long process = SYS(getpid), thread = SYS(gettid);

	SYS(rt_tgsigqueueinfo, process, thread, signal->si_signo, signal);
}

void defer_signal(struct trap *trap, const siginfo_t *signal, bool restarts, ucontext_t *sleeping)
{
	trap->signal = signal->si_signo;
	trap->signal_restarts = restarts;
	*mask_of(sleeping) = EVERY_SIGNAL;
	call_off(sleeping);
	send_again(signal);
}
