#include "signals.h"

#include "../client/process.h"
#include "../client/raw_syscall.h"
#include "../client/user_memory.h"
#include "dispatch.h"

#define LAST_SIGNAL 64
#define HAS_RESTORER 0x04000000
#define DEFAULT ((signal_handler *)0)
#define IGNORE ((signal_handler *)1)

/* Of each signal that the program has given a handler. */
static struct {
	signal_handler *_Atomic handler;
	_Atomic unsigned long flags;
	void (*_Atomic restorer)(void);
} handlers[LAST_SIGNAL + 1];

static struct action sigsys_action;
static bool claimed;

static bool is_handler(signal_handler *handler)
{
	return handler != DEFAULT && handler != IGNORE;
}

static void change_mask(int how, uint64_t mask)
{
	SYS(rt_sigprocmask, how, &mask, NULL, KERNEL_SIGSET_SIZE);
}

static long kernel_action(int number, const struct action *wanted, struct action *old)
{
	return SYS(rt_sigaction, number, wanted, old, KERNEL_SIGSET_SIZE);
}

static signal_handler on_signal;

/* The kernel has spent the one shot on a delivery that does not count. */
static void arm_again(int number)
{
	struct action action;

	kernel_action(number, NULL, &action);
	action.handler = on_signal;
	action.flags = handlers[number].flags | SA_SIGINFO;
	kernel_action(number, &action, NULL);
}

/* False if the signal has to wait for a trap to end. */
__attribute__((noinline)) static bool ready_for_handler(int number, siginfo_t *signal, ucontext_t *context)
{
	struct trap *trap = current_trap();
	unsigned long flags = number == SIGSYS ? sigsys_action.flags : handlers[number].flags;

	if (trap) {
		change_mask(SIG_SETMASK, EVERY_SIGNAL);	/* with SA_NODEFER it would come straight back */
		if (flags & SA_RESETHAND && number != SIGSYS)
			arm_again(number);
		defer_signal(trap, signal, flags & SA_RESTART, context);
		return false;
	}
	put_mask_back(context);
	leave_stub(context);
	change_mask(SIG_UNBLOCK, SIGNAL_BIT(SIGSYS));
	return true;
}

/* It ends in a jump, so that the program's unwinder finds no frame of ours. */
static void on_signal(int number, siginfo_t *signal, void *context)
{
	if (ready_for_handler(number, signal, context))
		handlers[number].handler(number, signal, context);
}

void pass_sigsys_on(siginfo_t *signal, ucontext_t *context)
{
	struct action action = sigsys_action;

	if (action.handler == IGNORE && signal->si_code != FROM_SECCOMP)
		return;
	if (!is_handler(action.handler)) {
		kernel_action(SIGSYS, &(struct action){ .handler = DEFAULT }, NULL);
		send_again(signal);
	} else if (ready_for_handler(SIGSYS, signal, context)) {
		if (action.flags & SA_RESETHAND)
			sigsys_action.handler = DEFAULT;
		change_mask(SIG_SETMASK, (*mask_of(context) | action.mask) & ~SIGNAL_BIT(SIGSYS));
		action.handler(SIGSYS, signal, context);
	}
}

/* After vfork() the memory is the parent's, and the actions are not. Such a child only resets them. */
long change_action(int number, const struct action *wanted, struct action *old)
{
	struct action given, before;
	long result;

	if (number < 1 || number > LAST_SIGNAL)
		return -EINVAL;
	if (number == SIGSYS) {
		*old = sigsys_action;
		if (wanted && memory_is_ours())
			sigsys_action = *wanted;
		return 0;
	}
	before = (struct action){ handlers[number].handler, handlers[number].flags, handlers[number].restorer, 0 };
	if (wanted && is_handler(wanted->handler) && wanted->handler != on_signal && memory_is_ours()) {
		handlers[number].handler = wanted->handler;
		handlers[number].flags = wanted->flags;
		handlers[number].restorer = wanted->restorer;
		/* The program's own return would be dispatched, and take a second frame on its stack. */
		given = (struct action){ on_signal, wanted->flags | SA_SIGINFO,
					 is_dispatching() ? SIGNAL_RETURN : wanted->restorer, wanted->mask };
		wanted = &given;
	}
	if (!(result = kernel_action(number, wanted, old)) && old->handler == on_signal) {
		old->handler = before.handler;
		old->flags &= before.flags | ~(unsigned long)SA_SIGINFO;
		old->restorer = before.restorer;
	}
	return result;
}

struct action make_action(signal_handler *handler, unsigned long flags, uint64_t mask)
{
	return (struct action){ handler, flags | (SIGNAL_RETURN ? HAS_RESTORER : 0), SIGNAL_RETURN, mask };
}

void claim_signals(signal_handler *on_sigsys)
{
	struct action ours = make_action(on_sigsys, SA_SIGINFO | SA_ONSTACK | SA_RESTART, EVERY_SIGNAL), action, old;

	for (int number = 1; number <= LAST_SIGNAL; number++)
		if (number != SIGSYS && !kernel_action(number, NULL, &action) && is_handler(action.handler))
			change_action(number, &action, &old);
	kernel_action(SIGSYS, &ours, &sigsys_action);
	change_mask(SIG_UNBLOCK, SIGNAL_BIT(SIGSYS));
	claimed = true;
}

bool signals_are_claimed(void)
{
	return claimed;
}

long on_sigaction(const struct trap *trap)
{
	const long *a = trap->arguments;
	struct action wanted, old;
	long result;

	if (a[3] != KERNEL_SIGSET_SIZE)
		return -EINVAL;
	if (a[1] && copy_from_user(&wanted, (void *)a[1], sizeof(wanted)))
		return -EFAULT;
	result = change_action((int)a[0], a[1] ? &wanted : NULL, &old);
	return result || !a[2] ? result : copy_to_user((void *)a[2], &old, sizeof(old));
}

/* The mask that counts is the one that the return from SIGSYS sets. */
long on_sigprocmask(const struct trap *trap)
{
	const long *a = trap->arguments;
	uint64_t *mask = mask_of(trap->context), old = *mask, given;
	int how = (int)a[0];

	if (a[3] != KERNEL_SIGSET_SIZE)
		return -EINVAL;
	if (a[1]) {
		if (copy_from_user(&given, (void *)a[1], sizeof(given)))
			return -EFAULT;
		if (how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK)
			return -EINVAL;
		*mask = how == SIG_BLOCK ? old | given : how == SIG_UNBLOCK ? old & ~given : given;
		*mask &= ~SIGNAL_BIT(SIGSYS);
	}
	return a[2] ? copy_to_user((void *)a[2], &old, sizeof(old)) : 0;
}
