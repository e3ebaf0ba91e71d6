/*
 * What anyone can find out about the trapping of system calls. Where the kernel has it, that is done by
 * syscalls/dispatch.h, which concerns only the program that is trapped. Elsewhere it takes syscalls/filter.h.
 *
 * A filter traps the calls that are made from a range of addresses, and outlives exec. Static programs lie
 * in one window at the bottom of memory. The libraries of a dynamic one lie far above it, so that such a
 * child of a trapped program runs free. Under `--intercept syscalls` all is trapped but the loader.
 */
#ifndef V4L2_MOCK_INTERCEPTION_H
#define V4L2_MOCK_INTERCEPTION_H

#include "prelude.h"

/* The loader is linked at a fixed address, where no sanitizer minds it. scripts/build_library.py reads these. */
#ifdef __aarch64__
#define LOADER_ADDRESS 0xe0000000UL
#else
#define LOADER_ADDRESS 0x550000000000UL
#endif

#define WINDOW_START 0x10000UL
#define WINDOW_END 0x40000000UL

/* getppid(PROBE, address) fails if calls from that address are trapped. */
#define PROBE 0x76346c32
#define SECCOMP_ADD_FILTER 1
#define SET_DISPATCH 59	/* PR_SET_SYSCALL_USER_DISPATCH */
#define DISPATCH_ON 1

bool can_dispatch(void);
/* Whether a filter of ours traps calls from that address, from the window, or from everywhere. */
bool is_filtered(uintptr_t address);
bool window_is_filtered(void);
bool all_is_filtered(void);

bool debugger_is_attached(void);
/* Why a program that is started from here cannot begin to be trapped, or NULL. */
const char *obstacle_to_trapping(void);

#define FILTER_REFUSED "this machine refuses the seccomp filter that catches system calls"
#define NO_DEVICES " cannot be given the emulated devices: "
#define NO_DEVICES_FOR_RAW_CALLS " bypasses libc, and will see no emulated device: "

/* One line on standard error. */
void say(const char *path, const char *consequence, const char *reason);

#endif
