/*
 * Cleaning up after a wait that never returns: its thread is cancelled, or a signal handler jumps out of it.
 *
 * These are the functions behind pthread_cleanup_push(). glibc's longjmp() runs their handlers too, and
 * musl's does not.
 */
#ifndef V4L2_MOCK_UNWIND_H
#define V4L2_MOCK_UNWIND_H

#include "prelude.h"

#include <pthread.h>

/* longjmp() finds a record by its place on the stack, from which AddressSanitizer would move it. */
#define UNWOUND __attribute__((no_sanitize_address))

#ifdef __GLIBC__
#define JUMPS_UNWIND true
typedef struct _pthread_cleanup_buffer unwinder;
void _pthread_cleanup_push(unwinder *record, void (*handler)(void *), void *argument);
void _pthread_cleanup_pop(unwinder *record, int run);
#else
#define JUMPS_UNWIND false
typedef struct __ptcb unwinder;
#endif

#endif
