/* Time-outs as deadlines, so that a wait which wakes for nothing can go on for the time that is left. */
#ifndef V4L2_MOCK_TIMEOUT_H
#define V4L2_MOCK_TIMEOUT_H

#include "prelude.h"

#include <time.h>

/* NULL, for ever, if `milliseconds` is negative. */
struct timespec *from_milliseconds(int milliseconds, struct timespec *time);
/* Nanoseconds on the monotonic clock. */
int64_t monotonic_now(void);
/* The same, or INT64_MAX without a time-out, or -EINVAL. */
int64_t deadline_after(const struct timespec *timeout);
struct timespec *time_until(int64_t deadline, struct timespec *left);

#endif
