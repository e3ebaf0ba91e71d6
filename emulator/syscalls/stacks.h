/* Room for SIGSYS's frame, where a program expects no signal and so has left none. */
#ifndef V4L2_MOCK_STACKS_H
#define V4L2_MOCK_STACKS_H

#include "trap.h"

/*
 * musl runs the child of posix_spawn() on 5 kB of its parent's frame. SIGSYS's frame takes nearly all of that on arm64,
 * and would overwrite the parent's variables. The parent sleeps until the exec, so the child gets the free part of its
 * stack. The call is then made again, with a mark that it has been seen.
 */
bool starts_child_on_small_stack(long number, const long arguments[6]);
long on_clone(const struct trap *trap);

/*
 * A thread that ends may block every signal, and give up its stacks before its last call: musl's unmap theirs, and
 * Go's hand theirs to the next thread. Dispatch traps that call too, so the thread gets an alternate stack of ours.
 */
bool gives_up_stack(ucontext_t *context, long number, const long arguments[6]);
long lend_stack(const struct trap *trap);

#endif
