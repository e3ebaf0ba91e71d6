#include "timeout.h"

#define BILLION 1000000000

struct timespec *from_milliseconds(int milliseconds, struct timespec *time)
{
	*time = (struct timespec){ milliseconds / 1000, milliseconds % 1000 * 1000000L };
	return milliseconds < 0 ? NULL : time;
}

int64_t monotonic_now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * BILLION + time.tv_nsec;
}

int64_t deadline_after(const struct timespec *timeout)
{
	if (timeout && (timeout->tv_sec < 0 || timeout->tv_nsec < 0 || timeout->tv_nsec >= BILLION))
		return -EINVAL;
	if (!timeout || timeout->tv_sec > INT32_MAX)
		return INT64_MAX;
	return monotonic_now() + timeout->tv_sec * BILLION + timeout->tv_nsec;
}

struct timespec *time_until(int64_t deadline, struct timespec *left)
{
	int64_t rest = deadline - monotonic_now();

	if (deadline == INT64_MAX)
		return NULL;
	*left = rest > 0 ? (struct timespec){ rest / BILLION, rest % BILLION } : (struct timespec){ 0 };
	return left;
}
