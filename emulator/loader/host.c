/* The client's host in the loader, where it runs only under a trap, and so is never left half-way. */
#include "../client/host.h"

#include "../syscalls/trap.h"

long sleep_in(int manner, long number, const long arguments[6])
{
	return sleep_in_trap(current_trap(), manner & UNDER_WAY, number, arguments);
}

void hold_signals(sigset_t *before)
{
	hold_signals_in_trap(current_trap(), before);
}

void release_signals(const sigset_t *before)
{
	release_signals_in_trap(current_trap(), before);
}

long guarded(int manner, long (*work)(void *), void (*clean_up)(void *), void *subject)
{
	(void)manner, (void)clean_up;
	return work(subject);
}

bool under_a_trap(void)
{
	return current_trap();
}

stack_walker *find_stack_walker(void)
{
	return NULL;
}

uintptr_t this_thread(void)
{
	return (uintptr_t)current_trap();
}
