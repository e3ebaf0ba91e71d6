/*
 * Standing in for libc's functions.
 *
 * The dynamic linker finds our exports before libc's. So we never call a function that we export,
 * which would come back to us: a program's own call is passed on with NEXT().
 *
 * One file serves glibc's programs and musl's, whichever it was built with. So it may need only the
 * symbols that both have, and it asks is_glibc() where they differ.
 */
#ifndef V4L2_MOCK_INTERPOSE_H
#define V4L2_MOCK_INTERPOSE_H

#include "../client/prelude.h"

#define EXPORT __attribute__((visibility("default")))

/* Another name of an export. On 64-bit machines, NAME64 is the same function as NAME. */
#define ALIAS(name, target) \
	extern __typeof__(target) alias_##name __asm__(#name) EXPORT __attribute__((alias(#target)))
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmissing-attributes"
#endif

bool is_glibc(void);
void *find_next(void *_Atomic *cache, const char *name, const char *version);

/* The function that the program would have called without us. */
#define NEXT(name) NEXT_VERSION(name, NULL)
/* Before 2.36, glibc's dlsym(RTLD_NEXT) finds a function's oldest version, so some must name theirs. */
#define NEXT_VERSION(name, version) ({ \
	static void *_Atomic cache_; \
	void *next_ = atomic_load_explicit(&cache_, memory_order_relaxed); \
	(__typeof__(name) *)(next_ ? next_ : find_next(&cache_, #name, version)); })

/* For a function that libc may be too old to have. A program that looks for it, as Rust's do, finds ours. */
#define NEXT_OR(name, system_call, ...) (NEXT(name) ? NEXT(name)(__VA_ARGS__) : finish(system_call))

#endif
