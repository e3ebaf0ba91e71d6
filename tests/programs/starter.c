/* starter WAY FOLDER NAME: run FOLDER/NAME in one of the ways that pass libc's exec functions by, and exit as a shell would. */
#include "checks.h"

#include <spawn.h>
#include <sys/syscall.h>

static int by_spawn(const char *way, const char *folder, const char *name)
{
	posix_spawn_file_actions_t actions;
	char relative[1000];
	pid_t child;
	int status;

	snprintf(relative, sizeof(relative), "./%s", name);
	CHECK(!posix_spawn_file_actions_init(&actions));
	CHECK(strcmp(way, "chdir") ? !posix_spawn_file_actions_addfchdir_np(&actions, open(folder, O_RDONLY))
				   : !posix_spawn_file_actions_addchdir_np(&actions, folder));
	CHECK(!posix_spawnp(&child, relative, &actions, NULL, (char *[]){ relative, NULL }, environ));
	CHECK(waitpid(child, &status, 0) == child);
	return status;
}

static int by_popen(const char *path)
{
	FILE *output = popen(path, "r");

	CHECK(output);
	for (int character; (character = getc(output)) != EOF;)
		putchar(character);
	return pclose(output);
}

static void by_own_instruction(char *path)
{
	char *arguments[] = { path, NULL };

#ifdef __x86_64__
	__asm__ volatile("syscall" : : "a"(SYS_execve), "D"(path), "S"(arguments), "d"(environ) : "rcx", "r11", "memory");
#else
	register long number __asm__("x8") = SYS_execve;
	register void *a __asm__("x0") = path, *b __asm__("x1") = arguments, *c __asm__("x2") = environ;

	__asm__ volatile("svc 0" : : "r"(number), "r"(a), "r"(b), "r"(c) : "memory");
#endif
	exit(127);
}

int main(int count, char **arguments)
{
	const char *way = arguments[1];
	char path[1000];
	int status;

	CHECK(count == 4 && !unsetenv("LD_PRELOAD"));
	snprintf(path, sizeof(path), "%s/%s", arguments[2], arguments[3]);
	if (!strcmp(way, "instruction"))
		by_own_instruction(path);
	status = !strcmp(way, "system") ? system(path)
		 : !strcmp(way, "popen") ? by_popen(path) : by_spawn(way, arguments[2], arguments[3]);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
