/*
 * What every file of the library starts with.
 *
 * The library is a guest in someone's process. It starts no thread, prints nothing and takes no
 * lock, so its calls work in signal handlers and after fork. Its own work goes straight to the
 * kernel with SYS(), which leaves errno alone; only a program's own call is passed on with NEXT().
 * Functions of ours return a negative errno, and the exports turn that into errno with finish().
 */
#ifndef V4L2_MOCK_BASE_H
#define V4L2_MOCK_BASE_H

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
#include <sys/syscall.h>
#include <unistd.h>

_Static_assert(sizeof(void *) == 8, "v4l2-mock emulates the 64-bit interface only");

#define EXPORT __attribute__((visibility("default")))

/* Another name of an export. On 64-bit machines, NAME64 is the same function as NAME. */
#define ALIAS(name, target) \
	extern __typeof__(target) alias_##name __asm__(#name) EXPORT __attribute__((alias(#target)))
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmissing-attributes"
#endif

void *find_next(void *_Atomic *cache, const char *name, const char *version);

/* The function that the program would have called without us. */
#define NEXT(name) NEXT_VERSION(name, NULL)
/* Before 2.36, glibc's dlsym(RTLD_NEXT) finds a function's oldest version, so some must name theirs. */
#define NEXT_VERSION(name, version) ({ \
	static void *_Atomic cache_; \
	void *next_ = atomic_load_explicit(&cache_, memory_order_relaxed); \
	(__typeof__(name) *)(next_ ? next_ : find_next(&cache_, #name, version)); })

long kernel_call(long number, long a, long b, long c, long d, long e, long f);

#define SYS(name, ...) SYS_PADDED(SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define SYS_PADDED(number, a, b, c, d, e, f, ...) \
	kernel_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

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

static inline bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/* False in a child that shares or copied our memory without fork(): after vfork() or a raw clone(). */
bool memory_is_ours(void);
uint64_t random_number(void);
/* Move one of our descriptors away from the numbers that programs expect to get. */
int move_aside(int fd);
/* What `fd` is open on, as /proc has it. The length, or a negative errno. */
long descriptor_target(int fd, char *target, size_t size);
/* The kernel copies arguments with uninitialised parts silently, and under valgrind so must we. */
void mute_valgrind(bool mute);

/* A list that only grows, so that it can be walked without a lock. Entries start with a struct slot. */
enum slot_state { SLOT_FREE, SLOT_HELD, SLOT_LISTED };

struct slot {
	struct slot *next;
	_Atomic int state;
};

typedef struct slot *_Atomic slot_list;

#define FOR_EACH_SLOT(entry, list) \
	for (entry = (void *)atomic_load(list); entry; entry = (void *)entry->slot.next)

/* A free or new entry of up to a page, held by the caller. NULL if there is no memory. */
void *slot_claim(slot_list *list);

static inline bool slot_hold(struct slot *slot, int from)
{
	return atomic_compare_exchange_strong(&slot->state, &from, SLOT_HELD);
}

#endif
