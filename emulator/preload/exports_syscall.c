/* syscall(), through which libv4l2 and some language runtimes reach the kernel. */
#include "interpose.h"

#include <stdarg.h>

#include "../client/raw_syscall.h"
#include "../client/system_call.h"

/* Like libc's, it reads six arguments however many there are. */
EXPORT __attribute__((no_sanitize_address)) long syscall(long number, ...)
{
	va_list arguments;
	long a[6];

	va_start(arguments, number);
	for (int i = 0; i < 6; i++)
		a[i] = va_arg(arguments, long);
	va_end(arguments);
	return finish(answer_system_call(number, a));
}
