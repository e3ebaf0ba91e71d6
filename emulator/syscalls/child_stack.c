#include "child_stack.h"

#include "../client/raw_syscall.h"
#include "filter.h"

#define SMALL_STACK (16 * 1024)
#define HANDLERS_ROOM 2048	/* more than SIGSYS's handler takes below its context */
#define PUSHED_FOR_CHILD 64	/* more than any clone() puts on the new stack */
#define ALIGNMENT 16
#define NEVER_BLOCKED (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGSYS))

/* With an alternate stack there is no need. With a signal let in, its handler could overwrite what we prepare. */
static bool should_move(ucontext_t *context, uintptr_t stack)
{
	return stack - stack_pointer(context) < SMALL_STACK && !context->uc_stack.ss_size &&
	       (*mask_of(context) | NEVER_BLOCKED) == EVERY_SIGNAL;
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
