/*
 * libc's functions that start a program, and chroot(), which prepares for one.
 * They may run after vfork(), so they use only the stack.
 */
#include "interpose.h"

#include <alloca.h>
#include <stdarg.h>

#include "../client/environment.h"
#include "../client/exec.h"
#include "../client/loader_file.h"
#include "../client/raw_syscall.h"
#include "spawn_folder.h"

/* The file that execvp() or posix_spawnp() would run, or NULL. */
static const char *search_path(const char *file, const posix_spawn_file_actions_t *actions, char room[PATH_MAX])
{
	const char *folders = find_variable(environ, "PATH");
	char from_here[PATH_MAX];
	struct stat status;

	if (strchr(file, '/'))
		return file;
	for (folders = folders ? folders : "/bin:/usr/bin";; folders++) {
		size_t length = strcspn(folders, ":");

		if (length + strlen(file) + 2 <= PATH_MAX) {
			strcpy(stpcpy(mempcpy(room, folders, length), length ? "/" : ""), file);
			if (can_be_run(as_spawned(room, actions, from_here), &status))
				return room;
		}
		if (!*(folders += length))
			return NULL;
	}
}

struct request {
	const char *file;
	char *const *arguments;
	/* Of posix_spawn(): */
	__typeof__(posix_spawn) *spawn;
	pid_t *pid;
	const posix_spawn_file_actions_t *actions;
	const posix_spawnattr_t *attributes;
};

static long exec_by_libc(const char *loader, char *const environment[], void *made)
{
	const struct request *request = made;

	if (loader)
		return finish(execute_loader(loader, request->arguments, environment));
	return NEXT(execvpe)(request->file, request->arguments, environment);
}

static long spawn_by_libc(const char *loader, char *const environment[], void *made)
{
	const struct request *request = made;

	return request->spawn(request->pid, loader && *loader ? loader : request->file, request->actions,
			      request->attributes, request->arguments, environment);
}

static int exec_path(const char *path, char *const arguments[], char *const given[])
{
	return (int)finish(execute(AT_FDCWD, path, arguments, given, 0));
}

static int exec_found(const char *file, char *const arguments[], char *const given[])
{
	struct request request = { .file = file, .arguments = arguments };
	char room[PATH_MAX];
	const char *path = search_path(file, NULL, room);

	return (int)start_program(path, path, arguments, given, exec_by_libc, &request);
}

static int spawn(const char *path, char *const given[], struct request *request)
{
	char room[PATH_MAX];

	return (int)start_program(path, path ? as_spawned(path, request->actions, room) : NULL, request->arguments, given,
				  spawn_by_libc, request);
}

EXPORT int chroot(const char *path)
{
	keep_loader_open();
	return NEXT(chroot)(path);
}

EXPORT int execve(const char *path, char *const arguments[], char *const given[])
{
	return exec_path(path, arguments, given);
}

EXPORT int execv(const char *path, char *const arguments[])
{
	return exec_path(path, arguments, environ);
}

EXPORT int execvpe(const char *file, char *const arguments[], char *const given[])
{
	return exec_found(file, arguments, given);
}

EXPORT int execvp(const char *file, char *const arguments[])
{
	return exec_found(file, arguments, environ);
}

EXPORT int fexecve(int fd, char *const arguments[], char *const given[])
{
	return (int)finish(fd < 0 ? -EINVAL : execute(fd, "", arguments, given, AT_EMPTY_PATH));
}

EXPORT int execveat(int dirfd, const char *path, char *const arguments[], char *const given[], int flags)
{
	return (int)finish(execute(dirfd, path, arguments, given, flags));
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
	return exec(path, arguments, given);
}

EXPORT int execl(const char *path, const char *first, ...)
{
	va_list rest;
	int result;

	va_start(rest, first);
	result = exec_list(exec_path, path, first, rest, false);
	va_end(rest);
	return result;
}

EXPORT int execle(const char *path, const char *first, ...)
{
	va_list rest;
	int result;

	va_start(rest, first);
	result = exec_list(exec_path, path, first, rest, true);
	va_end(rest);
	return result;
}

EXPORT int execlp(const char *file, const char *first, ...)
{
	va_list rest;
	int result;

	va_start(rest, first);
	result = exec_list(exec_found, file, first, rest, false);
	va_end(rest);
	return result;
}

EXPORT int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
		       const posix_spawnattr_t *attributes, char *const arguments[], char *const given[])
{
	struct request request = { path, arguments, NEXT_VERSION(posix_spawn, "GLIBC_2.15"), pid, actions, attributes };

	return spawn(path, given, &request);
}

EXPORT int posix_spawnp(pid_t *pid, const char *file, const posix_spawn_file_actions_t *actions,
			const posix_spawnattr_t *attributes, char *const arguments[], char *const given[])
{
	struct request request = { file, arguments, NEXT_VERSION(posix_spawnp, "GLIBC_2.15"), pid, actions,
				   attributes };
	char room[PATH_MAX];

	return spawn(search_path(file, actions, room), given, &request);
}
