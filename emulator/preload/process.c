#include "process.h"

#include <pthread.h>
#include <time.h>

#include "raw_syscall.h"

#define GRND_DONT_BLOCK 1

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
	return (uint64_t)SYS(gettid) << 18 ^ (uint64_t)now.tv_sec << 30 ^ (uint64_t)now.tv_nsec;
}

uint64_t image_number(void)
{
	static _Atomic uint64_t number;
	uint64_t unset = 0;

	if (!number)
		atomic_compare_exchange_strong(&number, &unset, random_number() | 1);
	return number;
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
