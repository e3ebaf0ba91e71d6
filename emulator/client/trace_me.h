/*
 * PTRACE_TRACEME between vfork() and exec, which is how Go starts a program to debug.
 *
 * A traced process stops at every SIGSYS, and its tracer cannot let it go on until the exec. So in a trapped
 * program the request waits until then.
 */
#ifndef V4L2_MOCK_TRACE_ME_H
#define V4L2_MOCK_TRACE_ME_H

#include "prelude.h"

long on_ptrace(long number, const long a[6]);
/* Just before an exec that is going to succeed. */
void begin_tracing(void);

#endif
