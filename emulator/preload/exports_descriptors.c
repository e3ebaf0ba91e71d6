/* libc's functions that make, change, lock, map and close descriptors, and ioctl(). */
#include "interpose.h"

#include <stdarg.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "../client/descriptor.h"
#include "../client/handle.h"
#include "../client/locks.h"
#include "../client/node.h"
#include "../client/raw_syscall.h"
#include "stdio_stream.h"

#ifdef __GLIBC__
typedef unsigned long ioctl_request;
#else
typedef int ioctl_request;
#endif

EXPORT int ioctl(int fd, ioctl_request request, ...)
{
	va_list arguments;
	void *argument;
	long result;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);
	if (answer_ioctl(fd, (unsigned int)request, argument, &result))
		return (int)finish(result);
	return NEXT(ioctl)(fd, request, argument);
}

static __typeof__(mmap) *next_mmap;

/* An allocator may map memory before dlsym() can work, so mmap() never looks anything up. */
__attribute__((constructor)) static void start(void)
{
	next_mmap = NEXT(mmap);
}

static long map(struct mapping wanted)
{
	void *start;

	if (!next_mmap)
		return SYS(mmap, wanted.address, wanted.length, wanted.protection, wanted.flags, wanted.fd, wanted.offset);
	start = next_mmap(wanted.address, wanted.length, wanted.protection, wanted.flags, wanted.fd, wanted.offset);
	return start == MAP_FAILED ? -errno : (long)start;
}

EXPORT void *mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset)
{
	struct mapping wanted = { address, length, protection, flags, fd, offset };
	struct handle handle;

	return (void *)finish(flags & MAP_ANONYMOUS || !is_handle(fd, &handle) ? map(wanted)
									       : node_map(&handle, wanted, map));
}
ALIAS(mmap64, mmap);

EXPORT int close(int fd)
{
	struct handle handle;

	return is_handle(fd, &handle) ? (int)finish(close_handle(&handle)) : NEXT(close)(fd);
}

EXPORT FILE *fdopen(int fd, const char *mode)
{
	struct handle handle;

	return is_handle(fd, &handle) ? open_stream(fd, mode) : NEXT(fdopen)(fd, mode);
}

EXPORT int dup(int fd)
{
	return (int)duplicated(fd, NEXT(dup)(fd));
}

EXPORT int dup2(int fd, int to)
{
	struct handle old;

	return (int)(fd != to && is_handle(to, &old) ? finish(replace_handle(fd, &old, 0))
						     : duplicated(fd, NEXT(dup2)(fd, to)));
}

EXPORT int dup3(int fd, int to, int flags)
{
	struct handle old;

	return (int)(fd != to && is_handle(to, &old) ? finish(replace_handle(fd, &old, flags))
						     : duplicated(fd, NEXT(dup3)(fd, to, flags)));
}

EXPORT int fcntl(int fd, int command, ...)
{
	va_list arguments;
	void *argument;
	int result;

	va_start(arguments, command);
	argument = va_arg(arguments, void *);
	va_end(arguments);
	if (is_lock_command(command) && (fd = (int)finish(lock_target(fd))) < 0)
		return -1;
	result = NEXT(fcntl)(fd, command, argument);
	return result < 0 ? result : (int)finish(after_fcntl(fd, command, result));
}
ALIAS(fcntl64, fcntl);

EXPORT int flock(int fd, int operation)
{
	return (fd = (int)finish(lock_target(fd))) < 0 ? -1 : NEXT(flock)(fd, operation);
}

EXPORT int lockf(int fd, int command, off_t length)
{
	return (fd = (int)finish(lock_target(fd))) < 0 ? -1 : NEXT(lockf)(fd, command, length);
}
ALIAS(lockf64, lockf);
