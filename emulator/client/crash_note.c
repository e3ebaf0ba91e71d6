#include "crash_note.h"

#include <limits.h>
#include <signal.h>
#include <sys/prctl.h>

#include "environment.h"
#include "raw_syscall.h"

#define NOTES "/crashes"
#define HAS_RESTORER 0x04000000	/* x86-64 demands the flag, although our handler never returns */

struct kernel_action {
	void (*handler)(int number);
	unsigned long flags;
	void (*restorer)(void);
	uint64_t mask;
};

static const int FATAL[] = { SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV };

static char path[PATH_MAX];

static void note_and_die(int number)
{
	char line[32] = { (char)('0' + number / 10), (char)('0' + number % 10), ' ' };
	long notes = SYS(openat, AT_FDCWD, path, O_WRONLY | O_APPEND | O_CLOEXEC);
	long process = SYS(getpid), thread = SYS(gettid);
	uint64_t own = 1ULL << (number - 1);

	SYS(prctl, PR_GET_NAME, line + 3);
	SYS(write, notes, line, strlen(strcat(line, "\n")));
	SYS(rt_sigaction, number, &(struct kernel_action){ 0 }, NULL, KERNEL_SIGSET_SIZE);
	SYS(rt_sigprocmask, SIG_UNBLOCK, &own, NULL, KERNEL_SIGSET_SIZE);
	SYS(tgkill, process, thread, number);
}

void note_crashes_if_asked(void)
{
	static atomic_flag has_looked = ATOMIC_FLAG_INIT;
	const char *root = overlay_root();

	if (!root || strlen(root) + sizeof(NOTES) > sizeof(path) || atomic_flag_test_and_set(&has_looked))
		return;
	strcpy(stpcpy(path, root), NOTES);
	if (SYS(faccessat, AT_FDCWD, path, W_OK))
		return;
	for (size_t i = 0; i < sizeof(FATAL) / sizeof(*FATAL); i++) {
		struct kernel_action ours = { .handler = note_and_die, .flags = SA_ONSTACK | HAS_RESTORER }, present;

		if (!SYS(rt_sigaction, FATAL[i], NULL, &present, KERNEL_SIGSET_SIZE) && !present.handler)
			SYS(rt_sigaction, FATAL[i], &ours, NULL, KERNEL_SIGSET_SIZE);
	}
}
