#include "stacks.h"

#include <sched.h>

#include "../client/raw_syscall.h"
#include "../client/user_memory.h"
#include "filter.h"

#define SMALL_STACK (16 * 1024)
#define HANDLERS_ROOM 2048	/* more than SIGSYS's handler takes below its context */
#define PUSHED_FOR_CHILD 64	/* more than any clone() puts on the new stack */
#define ALIGNMENT 16
#define LENT_STACK_SIZE (64 * 1024)
#define NEVER_BLOCKED (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGSYS))

static bool blocks_every_signal(ucontext_t *context)
{
	return (*mask_of(context) | NEVER_BLOCKED) == EVERY_SIGNAL;
}

bool starts_child_on_small_stack(long number, const long a[6])
{
	return number == SYS_clone && a[0] & CLONE_VFORK && a[1] && !((unsigned long)a[0] & CLONE_HAS_BEEN_SEEN);
}

/* With an alternate stack there is no need. With a signal let in, its handler could overwrite what we prepare. */
static bool should_move(ucontext_t *context, uintptr_t stack)
{
	return stack - stack_pointer(context) < SMALL_STACK && !context->uc_stack.ss_size &&
	       blocks_every_signal(context);
}

long on_clone(const struct trap *trap)
{
	ucontext_t *context = trap->context;
	uintptr_t stack = (uintptr_t)trap->arguments[1];

	if (should_move(context, stack)) {
		uintptr_t roomy = (((uintptr_t)context - HANDLERS_ROOM) & -ALIGNMENT) + stack % ALIGNMENT;

		memcpy((void *)roomy, (void *)stack, PUSHED_FOR_CHILD);
		set_argument(context, 1, (long)roomy);
	}
	set_argument(context, 0, trap->arguments[0] | (long)CLONE_HAS_BEEN_SEEN);
	return HANDLER_FIRST;
}

bool gives_up_stack(ucontext_t *context, long number, const long a[6])
{
	stack_t wanted;

	if (number == SYS_munmap)
		return !context->uc_stack.ss_size && stack_pointer(context) - (uintptr_t)a[0] < (size_t)a[1];
	return number == SYS_sigaltstack && blocks_every_signal(context) && !a[1] &&
	       !copy_from_user(&wanted, (void *)a[0], sizeof(wanted)) && wanted.ss_flags == SS_DISABLE;
}

/* It is this thread's until the thread has ended. NULL if there is no memory. */
static void *spare_stack(void)
{
	static slot_list loans;
	struct loan {
		struct slot slot;
		_Atomic long thread;
		void *stack;
	} *loan;
	long process = SYS(getpid), thread = SYS(gettid);

	FOR_EACH_SLOT(loan, &loans) {
		long user = loan->thread;

		if (user && (user == thread || SYS(tgkill, process, user, 0) == -ESRCH) &&
		    atomic_compare_exchange_strong(&loan->thread, &user, thread))
			return loan->stack;
	}
	if (!(loan = slot_claim(&loans)) || !(loan->stack = new_pages(LENT_STACK_SIZE)))
		return NULL;
	loan->thread = thread;
	return loan->stack;
}

/* The stack takes the place of the one that sigaltstack() would disable. munmap() is made again, and trapped on it. */
long lend_stack(const struct trap *trap)
{
	stack_t spare = { .ss_sp = spare_stack(), .ss_size = LENT_STACK_SIZE };

	if (!spare.ss_sp || SYS(sigaltstack, &spare))
		return -ENOMEM;
	trap->context->uc_stack = spare;
	return trap->number == SYS_munmap ? HANDLER_FIRST : 0;
}
