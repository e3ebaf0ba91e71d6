/*
 * v4l2-mock-loader: it is run in a program's place, with the same arguments, and $V4L2_MOCK_PROGRAM naming the file.
 *
 * A static program loads no library, so this is how the client gets into its process. The loader maps the
 * program beside itself, has its system calls trapped, and jumps to it. If it cannot, it says why and runs the
 * program as it is.
 *
 * `v4l2-mock-loader --route PATH [ARGUMENT]...` prints four lines: `loader` or `direct`, any consequence and its
 * obstacle, and how this machine catches system calls: `dispatch` or `filter`.
 */
#include <limits.h>
#include <sys/prctl.h>

#include "../client/environment.h"
#include "../client/exec.h"
#include "../client/interception.h"
#include "../client/loader_file.h"
#include "../client/private_fd.h"
#include "../client/process.h"
#include "../client/raw_syscall.h"
#include "../syscalls/door.h"
#include "first_stack.h"
#include "libc.h"

#define USUAL_ADDRESS 0x400000	/* of a static program */
#define DELETED " (deleted)"

extern const char _end[] __attribute__((visibility("hidden")));

static _Noreturn void leave(int status)
{
	for (;;)
		SYS(exit_group, status);
}

static void print_line(const char *text)
{
	SYS(write, STDOUT_FILENO, text, text ? strlen(text) : 0);
	SYS(write, STDOUT_FILENO, "\n", 1);
}

static _Noreturn void tell_route(const struct first_stack *stack)
{
	struct executable program;
	struct route route;

	if (stack->argument_count < 3 || strcmp(stack->arguments[1], "--route")) {
		say("the loader", " is no command: ", "`v4l2-mock run` starts it where it is needed");
		leave(2);
	}
	inspect_executable(stack->arguments[2], stack->arguments + 2, &program);
	route = choose_route(stack->arguments[2], &program, stack->environment);
	print_line(route.through_loader ? "loader" : "direct");
	print_line(route.consequence);
	print_line(route.obstacle);
	print_line(can_dispatch() ? "dispatch" : "filter");
	leave(0);
}

static _Noreturn void run_as_it_is(const struct first_stack *stack, const char *path, struct route route)
{
	bool is_missing;

	if (route.obstacle)
		say(path, route.consequence, route.obstacle);
	is_missing = SYS(execve, path, stack->arguments, stack->environment) == -ENOENT;
	say(path, " cannot be run: ", is_missing ? "it or its interpreter is missing" : "the kernel refuses it");
	leave(is_missing ? 127 : 126);
}

static bool open_door(struct route route, const struct image *image)
{
	return route.trap_all ? trap_all_calls_but((struct range){ LOADER_ADDRESS, (uintptr_t)_end })
			      : trap_calls_from(image->code);
}

/* Close the program's file, and remember the way to it. One that has no name, such as a memfd, must stay open. */
static void name_own_program(int fd)
{
	static char path[PATH_MAX];
	long length = descriptor_target(fd, path, sizeof(path));

	if (length >= (long)strlen(DELETED) && !strcmp(path + length - strlen(DELETED), DELETED))
		descriptor_path(move_aside(fd), path);
	else
		SYS(close, fd);
	own_program = length > 0 ? path : NULL;
}

/* A script is opened again by its interpreter, so its descriptor stays. */
static void close_if_lent(const char *path, const struct executable *program)
{
	if (!starts_with(path, LENT_PREFIX "/proc/") || program->script_count)
		return;
	SYS(close, descriptor_named(path));
	if (own_program)
		SYS(prctl, PR_SET_NAME, base_name(own_program));
}

static _Noreturn void load(struct first_stack *stack, const char *path)
{
	static struct executable program;	/* the program's arguments will point into it */
	struct image image, linker;
	struct route route;

	inspect_executable(path, stack->arguments, &program);
	if (!(route = choose_route(path, &program, stack->environment)).through_loader)
		run_as_it_is(stack, path, route);
	if (!map_image(&program.elf, route.trap_all ? 0 : USUAL_ADDRESS, &image) || !map_linker(&program.elf, &linker))
		run_as_it_is(stack, path, untrapped(&program, "v4l2-mock's loader cannot map it"));
	if (!open_door(route, &image))
		run_as_it_is(stack, path, untrapped(&program, FILTER_REFUSED));
	if (route.trap_all || linker.entry)	/* a process has one client */
		find_library(stack, true);
	set_stack_protection(&program.elf, stack->facts);
	SYS(prctl, PR_SET_NAME, base_name(path));
	name_own_program(program.elf.fd);
	close_if_lent(path, &program);
	start_image(stack, path, &program, &image, &linker);
}

__attribute__((used)) static _Noreturn void begin(long *top)
{
	struct first_stack stack = read_first_stack(top);
	const char *path = find_variable(stack.environment, PROGRAM_VARIABLE);

	page_size = *find_fact(&stack, AT_PAGESZ);
	remove_variable(&stack, PROGRAM_VARIABLE);
	remember_environment(stack.environment, find_library(&stack, false));
	adopt_memory();
	become_loader((const char *)*find_fact(&stack, AT_EXECFN));
	if (!path)
		tell_route(&stack);
	load(&stack, path);
}

__asm__(".pushsection .text\n.balign 4\n.globl _start\n_start:\n"
#if defined(__x86_64__)
	"	mov %rsp, %rdi\n"
	"	call begin\n"
#else
	"	mov x0, sp\n"
	"	bl begin\n"
#endif
	".popsection");
