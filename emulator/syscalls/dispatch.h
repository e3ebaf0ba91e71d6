/*
 * Syscall User Dispatch: the kernel turns a thread's system calls into SIGSYS, except from one range of addresses.
 *
 * Unlike a filter it ends at exec, together with our handler, so no other program can die of it. But each new thread
 * and child must ask for it again, and it traps calls of every number. One that is not ours cannot be made in the
 * handler, since it may sleep, fork or change the stack. So the handler returns to a stub in the free range, which
 * makes the call and jumps back to the program.
 */
#ifndef V4L2_MOCK_DISPATCH_H
#define V4L2_MOCK_DISPATCH_H

#include "filter.h"

#include <ucontext.h>

#define FROM_DISPATCH 2	/* si_code */

/* Trap this thread's calls on that side of the range. False if the kernel cannot. */
bool start_dispatch(struct range range, enum side side);
bool is_dispatching(void);
/* In a thread or a child that was made without a trapped call. */
void resume_dispatch(void);

/* In SIGSYS's handler: let the trapped call go to the kernel. False if all the stubs are taken. */
bool send_to_stub(ucontext_t *context, long number);
/* Before a program's handler: show a call that it has interrupted at the program's own instruction. */
void leave_stub(ucontext_t *context);

#endif
