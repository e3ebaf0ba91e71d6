#include "base.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>

#define GRND_DONT_BLOCK 1

void *find_next(void *_Atomic *cache, const char *name, const char *version)
{
	int saved = errno;
	void *next = NULL;

#ifdef __GLIBC__
	if (version && !(next = dlvsym(RTLD_NEXT, name, version)))
		dlerror();
#else
	(void)version;
#endif
	if (!next)
		next = dlsym(RTLD_NEXT, name);
	atomic_store(cache, next);
	errno = saved;
	return next;
}

/* Allocators call syscall() as they start, when dlsym() might call them back. So it is done by hand. */
long kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
#if defined(__x86_64__)
	register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;

	__asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
			 : "rcx", "r11", "memory");
	return number;
#else
	int saved = errno;
	long result = NEXT(syscall)(number, a, b, c, d, e, f);

	if (result == -1)
		result = -errno;
	errno = saved;
	return result;
#endif
}

static long owner;

static void adopt_memory(void)
{
	owner = SYS(getpid);
}

__attribute__((constructor)) static void start(void)
{
	adopt_memory();
	pthread_atfork(NULL, NULL, adopt_memory);
}

bool memory_is_ours(void)
{
	return SYS(getpid) == owner;
}

uint64_t random_number(void)
{
	uint64_t number = 0;
	struct timespec now = { 0 };

	if (SYS(getrandom, &number, sizeof(number), GRND_DONT_BLOCK) == sizeof(number))
		return number;
	SYS(clock_gettime, CLOCK_MONOTONIC, &now);
	return (uint64_t)SYS(gettid) << 42 ^ (uint64_t)now.tv_sec << 30 ^ (uint64_t)now.tv_nsec;
}

int move_aside(int fd)
{
	struct rlimit limit = { 0 };
	long moved;

	SYS(prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
	moved = SYS(fcntl, fd, F_DUPFD_CLOEXEC, limit.rlim_cur < 2048 ? limit.rlim_cur / 2 : 1024);
	if (moved < 0)
		return fd;
	SYS(close, fd);
	return (int)moved;
}

long descriptor_target(int fd, char *target, size_t size)
{
	static const char folder[] = "/proc/thread-self/fd/";
	char link[sizeof(folder) + 12], *start = link + sizeof(link);
	unsigned int rest = (unsigned int)fd;
	long length;

	*--start = '\0';
	do
		*--start = (char)('0' + rest % 10);
	while (rest /= 10);
	start -= strlen(folder);
	memcpy(start, folder, strlen(folder));
	length = SYS(readlinkat, AT_FDCWD, start, target, size - 1);
	if (length >= 0)
		target[length] = '\0';
	return length;
}

/* A client request: instructions that do nothing on a processor, and that valgrind recognises. */
void mute_valgrind(bool mute)
{
	volatile long request[6] = { 0x1801, mute ? 1 : -1 };

#if defined(__x86_64__)
	long answer = 0;

	__asm__ volatile("rolq $3, %%rdi; rolq $13, %%rdi; rolq $61, %%rdi; rolq $51, %%rdi; xchgq %%rbx, %%rbx"
			 : "+d"(answer) : "a"(request) : "cc", "memory");
#else
	(void)request;
#endif
}

void *slot_claim(slot_list *list)
{
	struct slot *slot;
	long page;

	for (slot = atomic_load(list); slot; slot = slot->next)
		if (slot_hold(slot, SLOT_FREE))
			return slot;
	/* malloc() is not for signal handlers, where programs do call ioctl(). */
	page = SYS(mmap, NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (failed(page))
		return NULL;
	slot = (struct slot *)page;
	slot->state = SLOT_HELD;
	slot->next = atomic_load(list);
	while (!atomic_compare_exchange_weak(list, &slot->next, slot))
		;
	return slot;
}
