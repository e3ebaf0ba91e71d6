/*
 * What the client needs from the place where it runs: preload/host.c provides it in the library, and
 * loader/host.c where there is no libc.
 *
 * The places differ in when a signal's handler runs. Under one of libc's functions, it runs in the middle
 * of our work. Under a trapped system call it waits until we have returned: see syscalls/trap.h.
 */
#ifndef V4L2_MOCK_HOST_H
#define V4L2_MOCK_HOST_H

#include "raw_syscall.h"

#include <signal.h>

enum manner {
	PLAINLY = 0,
	BY_LIBC = 1,		/* through libc's function: only there is a thread cancelled, or another library told */
	UNDER_WAY = 2,		/* the program's call has begun, so a signal that has already come interrupts it */
};

/* As SYS(), for a call that may block. Signals reach it. */
#define SLEEP(manner, name, ...) sleep_in(manner, SYS_##name, (const long[6]){ SIX(__VA_ARGS__) })
long sleep_in(int manner, long number, const long arguments[6]);

/* Keep signals from every sleep that brings no mask of its own. `before` gets the thread's mask. */
void hold_signals(sigset_t *before);
void release_signals(const sigset_t *before);

/* `clean_up` runs only if `work` never returns: its thread is cancelled, or a signal's handler jumps out of it. */
long guarded(int manner, long (*work)(void *), void (*clean_up)(void *), void *subject);

/* Whether the call in hand was trapped, and did not come through libc. */
bool under_a_trap(void);

/* glibc's backtrace(), or NULL if it cannot be had here. */
typedef int stack_walker(void **frames, int room);
stack_walker *find_stack_walker(void);

/* The same for a call and for a signal's handler that runs in the middle of it, and for no other at that time. */
uintptr_t this_thread(void);

#endif
