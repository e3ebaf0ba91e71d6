/* What a program that uses no device does with signals and with itself. It passes alone, and must when it is trapped. */
#include "checks.h"

#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <ucontext.h>

#define AGAIN 42	/* the status of this program when it is given an argument */

static char *self;
static int ends[2];
static volatile int caught, total;
static siginfo_t last;
static char *volatile handlers_stack;

static void note(int number, siginfo_t *signal, void *context)
{
	(void)number, (void)context;
	handlers_stack = __builtin_frame_address(0);
	last = *signal;
	total += signal->si_value.sival_int;
	caught++;
	CHECK(access("/", F_OK) == 0);
}

static void handle(int number, void (*handler)(int, siginfo_t *, void *), int flags)
{
	struct sigaction action = { .sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags };

	caught = total = 0;
	CHECK(!sigfillset(&action.sa_mask) && !sigaction(number, &action, NULL));
}

static void alarms(long microseconds)
{
	setitimer(ITIMER_REAL, &(struct itimerval){ { 0, microseconds }, { 0, microseconds } }, NULL);
}

static int ending(pid_t child)
{
	int status;

	CHECK(waitpid(child, &status, 0) == child);
	return WIFEXITED(status) ? WEXITSTATUS(status) : WIFSTOPPED(status) ? 128 + WSTOPSIG(status) : -WTERMSIG(status);
}

static void it_has_its_own_name_file_and_descriptors(void)
{
	char name[16], path[PATH_MAX] = "", real[PATH_MAX];
	struct stat by_link, by_name;

	CHECK(!prctl(PR_GET_NAME, name) && !strcmp(name, "unaware") && !strcmp((char *)getauxval(AT_EXECFN), self));
	CHECK(readlink("/proc/self/exe", path, sizeof(path)) > 0 && !strcmp(path, realpath(self, real)));
	CHECK(!stat("/proc/self/exe", &by_link) && !stat(self, &by_name) && by_link.st_ino == by_name.st_ino);
	CHECK(!getenv("V4L2_MOCK_PROGRAM"));
	for (int fd = 3; fd < 1200; fd++)
		FAILS(fcntl(fd, F_GETFD), EBADF);
}

static void a_bad_pointer_is_efault(void)
{
	FAILS(syscall(SYS_newfstatat, AT_FDCWD, 8, &(struct stat){ 0 }, AT_SYMLINK_NOFOLLOW), EFAULT);
	FAILS(syscall(SYS_readlinkat, AT_FDCWD, 8, &last, 1), EFAULT);
	FAILS(syscall(SYS_ppoll, 8, 1, NULL, NULL, 8), EFAULT);
	FAILS(syscall(SYS_pselect6, 1, 8, NULL, NULL, NULL, NULL), EFAULT);
	FAILS(syscall(SYS_rt_sigaction, SIGUSR1, 8, NULL, 8), EFAULT);
	FAILS(syscall(SYS_rt_sigprocmask, SIG_BLOCK, NULL, 8, 8), EFAULT);
	FAILS(syscall(SYS_execve, self, (char *[]){ self, NULL }, (char *[]){ (char *)8, NULL }), EFAULT);
}

static void plain_handler(int number)
{
	(void)number;
}

static void it_reads_back_the_actions_that_it_set(void)
{
	struct sigaction old;

	CHECK(signal(SIGUSR2, plain_handler) == SIG_DFL && !sigaction(SIGUSR2, NULL, &old));
	CHECK(old.sa_handler == plain_handler && !(old.sa_flags & SA_SIGINFO));
	CHECK(signal(SIGUSR2, SIG_DFL) == plain_handler);
}

static void feed_the_pipe(int number, siginfo_t *signal, void *context)
{
	note(number, signal, context);
	CHECK(caught != 3 || write(ends[1], "x", 1) == 1);
}

static void a_handler_interrupts_or_restarts_a_read_and_runs_on_the_programs_stack(void)
{
	char byte;

	handle(SIGALRM, note, 0);
	alarms(5000);
	FAILS(read(ends[0], &byte, 1), EINTR);
	CHECK((uintptr_t)(&byte - handlers_stack) < 65536);
	handle(SIGALRM, feed_the_pipe, SA_RESTART);
	CHECK(read(ends[0], &byte, 1) == 1);
	alarms(0);
}

static void a_calls_mask_lets_a_signal_in_once_with_its_sender_and_its_one_shot(void)
{
	sigset_t one, none, now;
	struct sigaction after;

	CHECK(!sigemptyset(&none) && !sigemptyset(&one) && !sigaddset(&one, SIGUSR1) && !sigprocmask(SIG_BLOCK, &one, NULL));
	handle(SIGUSR1, note, SA_RESETHAND | SA_NODEFER);
	CHECK(!sigqueue(getpid(), SIGUSR1, (union sigval){ 7 }) && !poll(NULL, 0, 0) && !caught);
	FAILS(ppoll(NULL, 0, NULL, &none), EINTR);
	CHECK(caught == 1 && last.si_code == SI_QUEUE && last.si_pid == getpid() && total == 7);
	CHECK(!sigprocmask(SIG_UNBLOCK, &one, &now) && sigismember(&now, SIGUSR1));
	CHECK(!sigaction(SIGUSR1, NULL, &after) && after.sa_handler == SIG_DFL);
}

static void no_queued_signal_and_no_byte_is_lost_or_repeated(void)
{
	pid_t parent = getpid(), child;
	unsigned char byte;

	handle(SIGRTMIN, note, SA_RESTART);
	if (!(child = fork())) {
		for (int i = 0; i < 3000; i++) {
			while (sigqueue(parent, SIGRTMIN, (union sigval){ i }))
				CHECK(errno == EAGAIN);
			CHECK(write(ends[1], &i, 1) == 1);
		}
		_exit(0);
	}
	for (int i = 0; i < 3000; i++)
		CHECK(read(ends[0], &byte, 1) == 1 && byte == i % 256);
	CHECK(succeeded(child) && caught == 3000 && total == 3000 * 2999 / 2);
}

static void a_small_alternate_stack_does_and_stays(void)
{
	size_t size = getauxval(AT_MINSIGSTKSZ) + 4096, page = getpagesize();
	char *guard = mmap(NULL, page + 2 * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), byte;
	stack_t now;

	CHECK(!mprotect(guard, page, PROT_NONE) && !sigaltstack(&(stack_t){ .ss_sp = guard + page, .ss_size = 2 * size }, NULL));
	handle(SIGALRM, note, SA_ONSTACK);
	alarms(5000);
	FAILS(read(ends[0], &byte, 1), EINTR);
	alarms(0);
	CHECK((uintptr_t)(handlers_stack - guard) < page + 2 * size);
	CHECK(!sigaltstack(&(stack_t){ .ss_flags = SS_DISABLE }, &now) && now.ss_sp == guard + page && !now.ss_flags);
}

static void clean_up(void *done)
{
	*(int *)done = 1;
}

static void *read_for_ever(void *done)
{
	char byte;

	pthread_cleanup_push(clean_up, done);
	CHECK(read(ends[0], &byte, 1) < 0);
	pthread_cleanup_pop(0);
	return NULL;
}

static void a_thread_is_cancelled_in_a_read(void)
{
	for (int round = 0; round < 20; round++) {
		pthread_t thread;
		void *result;
		int done = 0;

		CHECK(!pthread_create(&thread, NULL, read_for_ever, &done) && !usleep(100 * round));
		CHECK(!pthread_cancel(thread) && !pthread_join(thread, &result) && result == PTHREAD_CANCELED && done);
	}
}

static void *end_at_once(void *nothing)
{
	return nothing;
}

static int thread_count(void)
{
	struct stat threads;

	CHECK(!stat("/proc/self/task", &threads));
	return (int)threads.st_nlink - 2;
}

/* musl's unmap their own stacks before their last call. */
static void detached_threads_end(void)
{
	for (int round = 0; round < 200; round++) {
		pthread_t thread;

		CHECK(!pthread_create(&thread, NULL, end_at_once, NULL) && !pthread_detach(thread));
	}
	while (thread_count() > 1)
		sched_yield();
}

static void sigsys_is_still_its_own(void)
{
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_getpgid, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	sigset_t all, before;
	pid_t child;

	CHECK(!sigfillset(&all) && !sigprocmask(SIG_BLOCK, &all, &before) && !access("/", F_OK));
	CHECK(!sigprocmask(SIG_SETMASK, &before, NULL));
	if (!(child = fork())) {
		handle(SIGSYS, note, 0);
		CHECK(!raise(SIGSYS) && caught == 1 && !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) && !prctl(PR_SET_DUMPABLE, 0));
		CHECK(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ 4, filter }));
		getpgid(0);
		CHECK(caught == 2 && last.si_syscall == SYS_getpgid && signal(SIGSYS, SIG_DFL) != SIG_ERR);
		_exit(raise(SIGSYS));
	}
	CHECK(ending(child) == -SIGSYS);
}

static void a_broken_pipe_kills(void)
{
	int broken[2];
	pid_t child;

	CHECK(!pipe(broken) && !close(broken[0]));
	if (!(child = fork()))
		_exit(write(broken[1], "x", 1));
	CHECK(ending(child) == -SIGPIPE && !close(broken[1]));
}

static long mapped_pages(void)
{
	char text[100] = "";
	int fd = open("/proc/self/statm", O_RDONLY);

	CHECK(read(fd, text, sizeof(text) - 1) > 0 && !close(fd));
	return atol(text);
}

static void it_starts_itself_in_every_way_and_that_costs_it_no_memory(void)
{
	char *arguments[] = { "any name", "again", NULL };
	int copy = memfd_create("copy", MFD_CLOEXEC), file = open(self, O_RDONLY);
	long before = 0;
	pid_t child;

	for (int round = 0; round < 10; round++) {
		CHECK(!posix_spawn(&child, "/proc/self/exe", NULL, NULL, arguments, (char *[]){ NULL }) && ending(child) == AGAIN);
		CHECK(round == 0 || mapped_pages() == before);
		before = mapped_pages();
	}
	CHECK(sendfile(copy, file, NULL, INT_MAX) > 0 && !close(file));
	if (!(child = fork()))
		_exit(fexecve(copy, arguments, environ));
	CHECK(ending(child) == AGAIN && !close(copy));
	CHECK(posix_spawn(&child, "/no/such/file", NULL, NULL, arguments, environ) == ENOENT);
}

/* musl's child has a stack of 5 kB, and copies PATH onto it. */
static void a_spawned_child_that_is_short_of_stack_starts(void)
{
	char *arguments[] = { "any name", "again", NULL }, folders[3900] = "/proc/self:";
	pid_t child;

	memset(folders + strlen(folders), 'x', sizeof(folders) - strlen(folders) - 1);
	CHECK(!setenv("PATH", folders, 1));
	CHECK(!posix_spawnp(&child, "exe", NULL, NULL, arguments, environ) && ending(child) == AGAIN);
}

static void it_starts_a_child_to_debug(void)
{
	pid_t child = vfork();

	if (!child) {
		ptrace(PTRACE_TRACEME, 0, NULL, NULL);
		_exit(execl("/bin/true", "true", (char *)NULL));
	}
	CHECK(ending(child) == 128 + SIGTRAP && !ptrace(PTRACE_DETACH, child, NULL, NULL) && !ending(child));
}

int main(int count, char **arguments)
{
	if (count > 1)
		return strcmp(arguments[0], "any name") || open("/proc/self/exe", O_RDONLY) != 3 ? 1 : AGAIN;
	self = arguments[0];
	RUN(it_has_its_own_name_file_and_descriptors);
	CHECK(!pipe2(ends, O_CLOEXEC));
	RUN(a_bad_pointer_is_efault);
	RUN(it_reads_back_the_actions_that_it_set);
	RUN(a_handler_interrupts_or_restarts_a_read_and_runs_on_the_programs_stack);
	RUN(a_calls_mask_lets_a_signal_in_once_with_its_sender_and_its_one_shot);
	RUN(no_queued_signal_and_no_byte_is_lost_or_repeated);
	RUN(a_small_alternate_stack_does_and_stays);
	RUN(a_thread_is_cancelled_in_a_read);
	RUN(detached_threads_end);
	RUN(sigsys_is_still_its_own);
	RUN(a_broken_pipe_kills);
	RUN(it_starts_itself_in_every_way_and_that_costs_it_no_memory);
	RUN(a_spawned_child_that_is_short_of_stack_starts);
	RUN(it_starts_a_child_to_debug);
}
