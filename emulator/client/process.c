#include "process.h"

#include <limits.h>
#include <time.h>

#include "raw_syscall.h"

#define GRND_DONT_BLOCK 1

static long owner;

void adopt_memory(void)
{
	owner = SYS(getpid);
}

bool memory_is_ours(void)
{
	return SYS(getpid) == owner;
}

bool may_access(const char *path, int mode)
{
	long result = SYS(faccessat2, AT_FDCWD, path, mode, AT_EACCESS);

	return !(result == -ENOSYS || result == -EPERM ? SYS(faccessat, AT_FDCWD, path, mode) : result);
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

/* Returns the end of the text. */
static char *write_number(char *text, unsigned long number)
{
	char *end = text + 1;

	for (unsigned long rest = number; rest >= 10; rest /= 10)
		end++;
	*end = '\0';
	for (char *digit = end; digit > text; number /= 10)
		*--digit = (char)('0' + number % 10);
	return end;
}

char *descriptor_path(int fd, char path[DESCRIPTOR_PATH_SIZE])
{
	write_number(stpcpy(path, "/proc/thread-self/fd/"), (unsigned int)fd);
	return path;
}

int descriptor_named(const char *path)
{
	int fd = 0;

	for (const char *digit = base_name(path); *digit >= '0' && *digit <= '9' && fd < INT_MAX / 10; digit++)
		fd = fd * 10 + (*digit - '0');
	return fd;
}

long descriptor_target(int fd, char *target, size_t size)
{
	char link[DESCRIPTOR_PATH_SIZE];
	long length = SYS(readlinkat, AT_FDCWD, descriptor_path(fd, link), target, size - 1);

	if (length >= 0)
		target[length] = '\0';
	return length;
}

const char *own_program;

bool names_own_program(const char *path)
{
	char numbered[32];

	if (!own_program || !starts_with(path, "/proc/"))
		return false;
	strcpy(write_number(stpcpy(numbered, "/proc/"), (unsigned long)SYS(getpid)), "/exe");
	return !strcmp(path, "/proc/self/exe") || !strcmp(path, "/proc/thread-self/exe") || !strcmp(path, numbered);
}
