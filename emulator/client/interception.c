#include "interception.h"

#include <sys/uio.h>

#include "raw_syscall.h"

bool is_trapped(uintptr_t address)
{
	return SYS(getppid, PROBE, address) == -EALREADY;
}

bool all_is_trapped(void)
{
	return is_trapped(UINTPTR_MAX);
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
	if (SYS(seccomp, SECCOMP_ADD_FILTER, 0, NULL) != -EFAULT)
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
