/*
 * System calls without libc, for the library's own work.
 *
 * SYS() leaves errno alone and returns a negative errno, as the kernel does. So do functions of
 * ours, and the exports turn that into errno with finish().
 */
#ifndef V4L2_MOCK_RAW_SYSCALL_H
#define V4L2_MOCK_RAW_SYSCALL_H

#include "prelude.h"

#include <sys/syscall.h>

long kernel_call(long number, long a, long b, long c, long d, long e, long f);

#define SYS(name, ...) SYS_PADDED(SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define SYS_PADDED(number, a, b, c, d, e, f, ...) \
	kernel_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

static inline bool failed(long result)
{
	return result < 0 && result > -4096;
}

static inline long finish(long result)
{
	if (!failed(result))
		return result;
	errno = (int)-result;
	return -1;
}

/* The kernel copies arguments with uninitialised parts silently, and under valgrind so must we. */
void mute_valgrind(bool mute);

#endif
