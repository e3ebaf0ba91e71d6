#include "crash_note.h"

#include <limits.h>
#include <signal.h>
#include <sys/prctl.h>

#include "../syscalls/machine.h"
#include "environment.h"
#include "host.h"
#include "raw_syscall.h"

#define NOTES "/crashes"
#define HAS_RESTORER 0x04000000
#define MOST_FRAMES 32

struct kernel_action {
	void (*handler)(int number, siginfo_t *info, void *context);
	unsigned long flags;
	void (*restorer)(void);
	uint64_t mask;
};

static const int FATAL[] = { SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV };

static char path[PATH_MAX];
static stack_walker *walk_stack;

static void note_address(long notes, uintptr_t address)
{
	char line[] = "at 0123456789abcdef\n";

	for (char *digit = line + 18; digit > line + 2; address >>= 4)
		*digit-- = "0123456789abcdef"[address & 15];
	SYS(write, notes, line, strlen(line));
}

/* The walk comes last, since a spoilt stack may crash it. */
static void note_stack(long notes, uintptr_t place)
{
	long maps = SYS(openat, AT_FDCWD, "/proc/self/maps", O_RDONLY | O_CLOEXEC), length;
	void *frames[MOST_FRAMES];
	bool is_past_handler = false;
	char part[512];

	while ((length = SYS(read, maps, part, sizeof(part))) > 0)
		SYS(write, notes, part, length);
	note_address(notes, place);
	for (int i = 0, count = walk_stack ? walk_stack(frames, MOST_FRAMES) : 0; i < count; i++) {
		if (is_past_handler)
			note_address(notes, (uintptr_t)frames[i] - 1);	/* within the call, and not after it */
		is_past_handler |= (uintptr_t)frames[i] == place;
	}
}

static void note_and_die(int number, siginfo_t *info, void *context)
{
	char line[32] = { (char)('0' + number / 10), (char)('0' + number % 10), ' ' };
	long notes = SYS(openat, AT_FDCWD, path, O_WRONLY | O_APPEND | O_CLOEXEC);
	long process = SYS(getpid), thread = SYS(gettid);
	uint64_t own = 1ULL << (number - 1);

	(void)info;
	SYS(prctl, PR_GET_NAME, line + 3);
	SYS(write, notes, line, strlen(strcat(line, "\n")));
	note_stack(notes, next_instruction(context));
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
	if ((walk_stack = find_stack_walker()))
		walk_stack(&(void *){ NULL }, 1);	/* its first call loads a library, which a handler must not do */
	for (size_t i = 0; i < COUNT(FATAL); i++) {
		unsigned long flags = SA_SIGINFO | SA_ONSTACK | (SIGNAL_RETURN ? HAS_RESTORER : 0);
		struct kernel_action ours = { .handler = note_and_die, .flags = flags, .restorer = SIGNAL_RETURN }, present;

		if (!SYS(rt_sigaction, FATAL[i], NULL, &present, KERNEL_SIGSET_SIZE) && !present.handler)
			SYS(rt_sigaction, FATAL[i], &ours, NULL, KERNEL_SIGSET_SIZE);
	}
}
