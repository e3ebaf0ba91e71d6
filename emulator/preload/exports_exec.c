/*
 * libc's functions that start a program. A descendant shares the devices even if it is given an
 * environment of its own, unless that has an empty V4L2_MOCK_ROOT.
 *
 * They may run after vfork(), so the new environment is built on the stack.
 */
#include "interpose.h"

#include <alloca.h>
#include <dlfcn.h>
#include <spawn.h>
#include <stdarg.h>

#include "environment.h"
#include "raw_syscall.h"

#define SANITIZER_OPTION "verify_asan_link_order=0"
#define VARIABLES 3

static const char *library;

__attribute__((constructor)) static void start(void)
{
	Dl_info own;

	if (dladdr(&library, &own))
		library = own.dli_fname;
}

static size_t room_for(char *const given[])
{
	const char *texts[] = {
		overlay_root(), library, find_variable(given, "LD_PRELOAD"), find_variable(given, "ASAN_OPTIONS")
	};
	size_t size = (VARIABLES + 1) * sizeof(char *) + 128;

	for (; given && *given; given++)
		size += sizeof(char *);
	for (size_t i = 0; i < sizeof(texts) / sizeof(*texts); i++)
		size += texts[i] ? strlen(texts[i]) : 0;
	return size;
}

/* Set NAME=FIRST:SECOND in a list with room to grow. Returns the end of the text. */
static char *set(char **list, char *text, const char *name, const char *first, const char *second)
{
	char *end = stpcpy(stpcpy(stpcpy(text, name), "="), first ? first : "");

	end = stpcpy(stpcpy(end, first && *first && second ? ":" : ""), second ? second : "");
	while (*list && !(starts_with(*list, name) && (*list)[strlen(name)] == '='))
		list++;
	if (!*list)
		list[1] = NULL;
	*list = text;
	return end + 1;
}

static char *const *completed(char *const given[], char **list)
{
	const char *root = find_variable(given, ROOT_VARIABLE), *preload = find_variable(given, "LD_PRELOAD");
	const char *options = find_variable(given, "ASAN_OPTIONS");
	size_t count = 0;
	char *text;

	if (!library || !strchr(library, '/') || !(root ? *root : overlay_root() != NULL))
		return given;
	for (; given && given[count]; count++)
		list[count] = given[count];
	list[count] = NULL;
	text = (char *)(list + count + VARIABLES + 1);
	if (!root)
		text = set(list, text, ROOT_VARIABLE, overlay_root(), NULL);
	if (!preload || !strstr(preload, strrchr(library, '/')))
		text = set(list, text, "LD_PRELOAD", preload, library);
	if (!options || !strstr(options, SANITIZER_OPTION))
		set(list, text, "ASAN_OPTIONS", SANITIZER_OPTION, options);
	return list;
}

#define COMPLETED(given) ({ char **room_ = alloca(room_for(given)); completed(given, room_); })

EXPORT int execve(const char *path, char *const arguments[], char *const given[])
{
	return NEXT(execve)(path, arguments, COMPLETED(given));
}

EXPORT int execv(const char *path, char *const arguments[])
{
	return NEXT(execve)(path, arguments, COMPLETED(environ));
}

EXPORT int execvpe(const char *file, char *const arguments[], char *const given[])
{
	return NEXT(execvpe)(file, arguments, COMPLETED(given));
}

EXPORT int execvp(const char *file, char *const arguments[])
{
	return NEXT(execvpe)(file, arguments, COMPLETED(environ));
}

EXPORT int fexecve(int fd, char *const arguments[], char *const given[])
{
	return NEXT(fexecve)(fd, arguments, COMPLETED(given));
}

EXPORT int execveat(int dirfd, const char *path, char *const arguments[], char *const given[], int flags)
{
	return (int)finish(SYS(execveat, dirfd, path, arguments, COMPLETED(given), flags));
}

static int exec_list(__typeof__(execve) *exec, const char *path, const char *first, va_list rest, bool has_environment)
{
	char *const *given = environ;
	size_t count = 1;
	char **arguments;
	va_list counting;

	va_copy(counting, rest);
	for (const char *next = first; next; next = va_arg(counting, char *))
		count++;
	va_end(counting);
	arguments = alloca(count * sizeof(char *));
	for (size_t i = 0; i < count; i++)
		arguments[i] = i ? va_arg(rest, char *) : (char *)first;
	if (has_environment)
		given = va_arg(rest, char *const *);
	return exec(path, arguments, COMPLETED(given));
}

EXPORT int execl(const char *path, const char *first, ...)
{
	va_list rest;
	int result;

	va_start(rest, first);
	result = exec_list(NEXT(execve), path, first, rest, false);
	va_end(rest);
	return result;
}

EXPORT int execle(const char *path, const char *first, ...)
{
	va_list rest;
	int result;

	va_start(rest, first);
	result = exec_list(NEXT(execve), path, first, rest, true);
	va_end(rest);
	return result;
}

EXPORT int execlp(const char *file, const char *first, ...)
{
	va_list rest;
	int result;

	va_start(rest, first);
	result = exec_list(NEXT(execvpe), file, first, rest, false);
	va_end(rest);
	return result;
}

EXPORT int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
		       const posix_spawnattr_t *attributes, char *const arguments[], char *const given[])
{
	return NEXT_VERSION(posix_spawn, "GLIBC_2.15")(pid, path, actions, attributes, arguments, COMPLETED(given));
}

EXPORT int posix_spawnp(pid_t *pid, const char *file, const posix_spawn_file_actions_t *actions,
			const posix_spawnattr_t *attributes, char *const arguments[], char *const given[])
{
	return NEXT_VERSION(posix_spawnp, "GLIBC_2.15")(pid, file, actions, attributes, arguments, COMPLETED(given));
}
