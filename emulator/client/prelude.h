/*
 * What every C file starts with. Each other header says what its module is for.
 *
 * The client is the server's counterpart inside a program, and both the preload library and the loader
 * hold it. It is a guest in someone's process. It starts no thread, uses no stdio and takes no lock, so
 * its calls work in signal handlers and after fork. Of libc it uses only what loader/libc.c has.
 */
#ifndef V4L2_MOCK_PRELUDE_H
#define V4L2_MOCK_PRELUDE_H

/* These would rename the functions that we define. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

/* The loader has nothing to look up, and lies too high for a linker to turn a look-up into an address. */
#ifdef IN_LOADER
#pragma GCC visibility push(hidden)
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

/* On other processors there is only the preload library. */
#if defined(__x86_64__) || defined(__aarch64__)
#define HAS_LOADER 1
#else
#define HAS_LOADER 0
#endif

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

static inline bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static inline const char *base_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

#endif
