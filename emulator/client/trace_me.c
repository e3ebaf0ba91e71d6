#include "trace_me.h"

#include "host.h"
#include "process.h"
#include "raw_syscall.h"

#define TRACE_ME 0

/* By process, since several threads may each have such a child. */
static long waiting[16];

long on_ptrace(long number, const long a[6])
{
	long pid;

	if (a[0] != TRACE_ME || memory_is_ours() || !under_a_trap())
		return kernel_call_with(number, a);
	pid = SYS(getpid);
	waiting[(size_t)pid % COUNT(waiting)] = pid;
	return 0;
}

void begin_tracing(void)
{
	long pid = SYS(getpid), *entry = &waiting[(size_t)pid % COUNT(waiting)];

	if (*entry == pid) {
		*entry = 0;
		SYS(ptrace, TRACE_ME);
	}
}
