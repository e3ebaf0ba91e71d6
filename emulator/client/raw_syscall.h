/*
 * System calls without libc, for our own work.
 *
 * SYS() leaves errno alone and returns a negative errno, as the kernel does. So do functions of
 * ours, and the exports turn that into errno with finish().
 */
#ifndef V4L2_MOCK_RAW_SYSCALL_H
#define V4L2_MOCK_RAW_SYSCALL_H

#include "prelude.h"

#include <sys/syscall.h>

/* Newer than some libcs. They have these numbers on every processor. */
#ifndef SYS_clone3
#define SYS_clone3 435
#endif
#ifndef SYS_openat2
#define SYS_openat2 437
#define SYS_pidfd_getfd 438
#endif
#ifndef SYS_faccessat2
#define SYS_faccessat2 439
#endif
#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441
#endif

long kernel_call(long number, long a, long b, long c, long d, long e, long f);

#define SYS(name, ...) kernel_call(SYS_##name, FIRST_SIX(name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0))
#define SIX(...) FIRST_SIX(name, __VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define FIRST_SIX(name, a, b, c, d, e, f, ...) (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f)

#define KERNEL_SIGSET_SIZE 8

/* In place of an errno, under a trap: a signal has come, and the call must start again after its handler. */
#define HANDLER_FIRST (-514)

static inline long kernel_call_with(long number, const long a[6])
{
	return kernel_call(number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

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
