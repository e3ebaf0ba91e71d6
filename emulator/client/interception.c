#include "interception.h"

#include <sys/uio.h>

#include "raw_syscall.h"

/* The kernel looks at the last argument, which is no address of a program's, only if it knows the request. */
bool can_dispatch(void)
{
#ifdef __x86_64__
	return SYS(prctl, SET_DISPATCH, DISPATCH_ON, 0, 0, UINTPTR_MAX) == -EFAULT;
#else
	return false;
#endif
}

bool is_filtered(uintptr_t address)
{
	return SYS(getppid, PROBE, address) == -EALREADY;
}

bool window_is_filtered(void)
{
	return is_filtered(WINDOW_START);
}

bool all_is_filtered(void)
{
	return is_filtered(UINTPTR_MAX);
}

bool debugger_is_attached(void)
{
	static const char field[] = "\nTracerPid:\t";
	char status[1024] = "", *tracer;
	long fd = SYS(openat, AT_FDCWD, "/proc/thread-self/status", O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return false;
	SYS(read, fd, status, sizeof(status) - 1);
	SYS(close, fd);
	return (tracer = strstr(status, field)) && tracer[strlen(field)] != '0';
}

const char *obstacle_to_trapping(void)
{
	if (!HAS_LOADER)
		return "system calls are caught only on x86-64 and arm64";
	if (!can_dispatch() && SYS(seccomp, SECCOMP_ADD_FILTER, 0, NULL) != -EFAULT)
		return FILTER_REFUSED;
	return debugger_is_attached() ? "system calls are not caught under a debugger" : NULL;
}

void say(const char *path, const char *consequence, const char *reason)
{
	const char *texts[] = { "v4l2-mock: ", path, consequence, reason, "\n" };
	struct iovec parts[COUNT(texts)];

	for (size_t i = 0; i < COUNT(texts); i++)
		parts[i] = (struct iovec){ (void *)texts[i], strlen(texts[i]) };
	SYS(writev, STDERR_FILENO, parts, COUNT(parts));
}
