/*
 * System calls by number, as a trap or libc's syscall() brings them.
 *
 * One table names the calls that may concern us and their handlers, which are in the calls_*.c files.
 * A handler passes on what is not ours, and what has a bad pointer.
 */
#ifndef V4L2_MOCK_SYSTEM_CALL_H
#define V4L2_MOCK_SYSTEM_CALL_H

#include "prelude.h"

#define SYSTEM_CALL_LIMIT 512

bool concerns_us(long number);
long answer_system_call(long number, const long arguments[6]);

#endif
