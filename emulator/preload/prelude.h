/*
 * What every file of the library starts with.
 *
 * The library is a guest in someone's process. It starts no thread, uses no stdio and takes no
 * lock, so its calls work in signal handlers and after fork.
 *
 * Each header says what its module is for. The exports_*.c files are on top: libc's headers declare
 * their functions, and nothing of ours uses them.
 */
#ifndef V4L2_MOCK_PRELUDE_H
#define V4L2_MOCK_PRELUDE_H

/* These would rename the functions that we define. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

_Static_assert(sizeof(void *) == 8, "v4l2-mock emulates the 64-bit interface only");

static inline bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

#endif
