#include "exec.h"

#include <sys/prctl.h>

#include "environment.h"
#include "host.h"
#include "interception.h"
#include "loader_file.h"
#include "process.h"
#include "trace_me.h"

#define NO_DEVICES_IF_STATIC " will see no emulated device if it is static: "
#define INHERITED_FILTER "an ancestor's system calls are caught, which `--intercept preload` avoids"

/* Without our handler, its first filtered call would kill it, or one of a static program that it starts. */
static bool needs_handler(const struct executable *program)
{
	const Elf64_Ehdr *header = &program->elf.header;
	const char *library;

	if (!window_is_filtered())
		return false;
	if (program->kind != DYNAMIC || (program->starts_early && header->e_type == ET_EXEC))
		return true;
	return !(library = preload_library()) || !may_access(library, R_OK);
}

/* Delve is a Go program. valgrind's tools are static ones, and run their program with the preload library. */
bool is_debugger(const char *path, char *const environment[])
{
	return !strcmp(base_name(path), "dlv") || find_variable(environment, "VALGRIND_LAUNCHER");
}

static bool can_gain_privileges(void)
{
	return SYS(prctl, PR_GET_NO_NEW_PRIVS) != 1;
}

static struct route hindered(const char *consequence, const char *obstacle, bool expected)
{
	return (struct route){ .consequence = consequence, .obstacle = obstacle, .expected = expected };
}

struct route untrapped(const struct executable *program, const char *obstacle)
{
	return program->kind != DYNAMIC ? hindered(NO_DEVICES_FOR_RAW_CALLS, obstacle, false)
					: hindered(" will see the emulated devices only through libc: ", obstacle, true);
}

struct route choose_route(const char *path, const struct executable *program, char *const given[])
{
	const char *choice = variable_after_exec(given, INTERCEPT_VARIABLE), *obstacle;
	bool has_devices = *variable_after_exec(given, ROOT_VARIABLE), wants_all = !strcmp(choice, "syscalls");
	const struct route as_it_is = { 0 };
	const struct route loader = { .through_loader = true, .trap_all = wants_all || program->kind != STATIC };

	if (program->kind == FOR_THE_KERNEL || program->kind == OUR_LOADER)
		return as_it_is;
	if (program->kind == THIRTY_TWO_BIT)
		return has_devices ? hindered(NO_DEVICES, "it is a 32-bit program, and no door supports those", false)
				   : as_it_is;
	if (program->kind == UNREADABLE && window_is_filtered())
		return hindered(" cannot be read, and dies of SIGSYS if it needs v4l2-mock's loader: ", INHERITED_FILTER,
				false);
	if (program->kind == UNREADABLE)
		return has_devices ? hindered(NO_DEVICES_IF_STATIC, "it cannot be read", program->privileged) : as_it_is;
	if (all_is_filtered())
		return (struct route){ .through_loader = true, .trap_all = true };
	if (needs_handler(program))
		return loader;
	if (!has_devices)
		return as_it_is;
	if (program->privileged && can_gain_privileges())
		return hindered(NO_DEVICES, "it is set-user-ID, or gains other privileges", program->kind == DYNAMIC);
	if ((program->kind == DYNAMIC && !wants_all) || is_debugger(path, given))
		return as_it_is;
	if (!strcmp(choice, "preload"))
		return hindered(NO_DEVICES_FOR_RAW_CALLS, "--intercept is preload", true);
	return (obstacle = obstacle_to_trapping()) ? untrapped(program, obstacle) : loader;
}

/* What a program suffers under an ancestor's filter, or NULL. Only an administrator gets one without no_new_privs. */
static const char *inherited_harm(const struct executable *program, struct route route, const char *loader)
{
	if (program->privileged && window_is_filtered() && (loader || !can_gain_privileges()))
		return " gets no privileges: ";
	if (route.through_loader && !loader && window_is_filtered())
		return " needs v4l2-mock's loader, which is missing: ";
	if (loader && !route.trap_all && debugger_is_attached())
		return " runs in v4l2-mock's loader, where a debugger may not find it: ";
	return NULL;
}

/* The loader's file if it is needed, or else NULL. It says what stands in the way. */
__attribute__((noinline)) static const char *prepare(const char *path, char *const arguments[], char *const given[],
						     char room[PATH_MAX])
{
	struct executable program;
	struct route route;
	const char *loader = NULL, *harm;

	inspect_executable(path, arguments, &program);
	if (program.elf.fd >= 0) {
		SYS(close, program.elf.fd);
		begin_tracing();
	}
	route = choose_route(path, &program, given);
	if (route.through_loader)
		loader = find_loader(room);
	if ((harm = inherited_harm(&program, route, loader)))
		route = hindered(harm, INHERITED_FILTER, false);
	else if (route.through_loader && !loader)
		route = untrapped(&program, "v4l2-mock's loader is missing");
	if (route.obstacle && !route.expected)
		say(path, route.consequence, route.obstacle);
	return loader;
}

static long start_with(const char *loader, const char *path, char *const given[], starter *start, void *request)
{
	const char *program = loader ? path : NULL;
	void *room = __builtin_alloca(room_for_environment(given, program));

	return start(loader, complete_environment(given, program, room), request);
}

long start_program(const char *path, const char *from_here, char *const arguments[], char *const given[],
		   starter *start, void *request)
{
	char room[PATH_MAX];

	return start_with(path ? prepare(from_here, arguments, given, room) : NULL, path, given, start, request);
}

struct exec_request {
	int dirfd;
	const char *path;
	char *const *arguments;
	int flags;
};

static long exec_now(const char *loader, char *const environment[], void *made)
{
	const struct exec_request *request = made;

	if (loader)
		return execute_loader(loader, request->arguments, environment);
	if (request->dirfd == AT_FDCWD && !request->flags)
		return SLEEP(BY_LIBC, execve, request->path, request->arguments, environment);
	return SLEEP(PLAINLY, execveat, request->dirfd, request->path, request->arguments, environment, request->flags);
}

/* The descriptor may close at the exec, so the loader is given a copy. It closes that itself. */
static long execute_by_descriptor(struct exec_request *request, char *const given[])
{
	char room[PATH_MAX], path[DESCRIPTOR_PATH_SIZE], name[sizeof(LENT_PREFIX) + DESCRIPTOR_PATH_SIZE];
	int no_follow = request->flags & AT_SYMLINK_NOFOLLOW ? O_NOFOLLOW : 0;
	long copy = *request->path ? SYS(openat, request->dirfd, request->path, O_PATH | no_follow)
				   : SYS(fcntl, request->dirfd, F_DUPFD, 0), result;
	const char *loader = copy < 0 ? NULL : prepare(descriptor_path((int)copy, path), request->arguments, given, room);

	if (!loader) {
		SYS(close, copy);
		return start_with(NULL, NULL, given, exec_now, request);
	}
	strcpy(stpcpy(name, LENT_PREFIX), path);
	result = start_with(loader, name, given, exec_now, request);
	SYS(close, copy);
	return result;
}

long execute(int dirfd, const char *path, char *const arguments[], char *const given[], int flags)
{
	struct exec_request request = { dirfd, path, arguments, flags };
	bool is_valid = !(flags & ~(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW)) && (*path || flags & AT_EMPTY_PATH);

	if (names_own_program(path))
		request.path = path = own_program;
	if (!flags && (dirfd == AT_FDCWD || *path == '/') && !starts_with(path, "/proc/") &&
	    !starts_with(path, "/dev/fd/"))
		return start_program(path, path, arguments, given, exec_now, &request);
	return is_valid ? execute_by_descriptor(&request, given) : exec_now(NULL, given, &request);
}
