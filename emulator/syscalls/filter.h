/* The seccomp filter that turns a program's system calls into SIGSYS. client/interception.h says which and where. */
#ifndef V4L2_MOCK_FILTER_H
#define V4L2_MOCK_FILTER_H

#include "../client/prelude.h"

#define OUR_FILTER 0x7634	/* in si_errno; the program may have filters of its own */
#define CLONE_HAS_BEEN_SEEN (1UL << 63)	/* in clone()'s flags, of which the kernel ignores the upper half */

struct range {
	uintptr_t start, end;
};

/* An empty range is all zeros. */
static inline void widen(struct range *range, uintptr_t start, uintptr_t end)
{
	if (!range->end || start < range->start)
		range->start = start;
	if (end > range->end)
		range->end = end;
}

enum side { INSIDE, OUTSIDE };

/* Trap the wanted calls that are made on that side of the range. 0, or a negative errno. */
long add_filter(struct range range, enum side side, bool (*is_wanted)(long number));

#endif
