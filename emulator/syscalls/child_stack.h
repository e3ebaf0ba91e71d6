/*
 * Room for a trap in the child of posix_spawn().
 *
 * musl runs that child on 5 kB of its parent's frame. SIGSYS's frame takes nearly all of that on arm64, and would
 * overwrite the parent's variables. The parent sleeps until the exec, so the child gets the free part of its stack.
 */
#ifndef V4L2_MOCK_CHILD_STACK_H
#define V4L2_MOCK_CHILD_STACK_H

#include "trap.h"

/* For a clone() that has CLONE_VFORK and a stack. The call is made again, marked so that the filter allows it. */
long on_clone(const struct trap *trap);

#endif
