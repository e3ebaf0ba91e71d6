/*
 * What the library does as it is loaded.
 *
 * A Go program that uses cgo is dynamic, and its Go half still makes its own system calls. Those are trapped,
 * and its C half goes through libc as ever. The two share all that the client knows.
 */
#include "interpose.h"

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <sys/auxv.h>

#include "../client/environment.h"
#include "../client/exec.h"
#include "../client/interception.h"
#include "../client/process.h"
#include "../syscalls/door.h"

#define ROUND_UP(size) (((size) + 3) & ~3UL)

/* cgo programs export it. It finds those that were linked without Go's note. */
extern const char _cgo_topofstack[] __attribute__((weak, visibility("default")));

int __register_atfork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void), void *library);

struct program {
	struct range code;
	bool is_go;
};

static bool has_go_note(const char *notes, size_t size)
{
	for (size_t at = 0; at + sizeof(Elf64_Nhdr) <= size;) {
		const Elf64_Nhdr *note = (const Elf64_Nhdr *)(notes + at);

		if (note->n_namesz == 4 && !memcmp(note + 1, "Go\0", 4))
			return true;
		at += sizeof(*note) + ROUND_UP(note->n_namesz) + ROUND_UP(note->n_descsz);
	}
	return false;
}

/* The first object is the program itself. */
static int describe_program(struct dl_phdr_info *object, size_t size, void *found)
{
	struct program *program = found;
	uintptr_t of_cgo = (uintptr_t)_cgo_topofstack;

	(void)size;
	for (int i = 0; i < object->dlpi_phnum; i++) {
		const Elf64_Phdr *segment = &object->dlpi_phdr[i];
		uintptr_t start = object->dlpi_addr + segment->p_vaddr;

		if (segment->p_type == PT_LOAD && segment->p_flags & PF_X)
			widen(&program->code, start, start + segment->p_memsz);
		else if (segment->p_type == PT_NOTE && segment->p_align <= 4 && segment->p_vaddr)
			program->is_go |= has_go_note((const char *)start, segment->p_filesz);
	}
	program->is_go |= of_cgo >= program->code.start && of_cgo < program->code.end;
	return 1;
}

static void trap_go_half(struct range code)
{
	const char *path = (const char *)getauxval(AT_EXECFN), *obstacle;

	if (!overlay_root() || !strcmp(variable_after_exec(environ, INTERCEPT_VARIABLE), "preload") ||
	    is_debugger(path, environ))
		return;
	if ((obstacle = obstacle_to_trapping()) || !trap_calls_from(code))
		say(path, NO_DEVICES_FOR_RAW_CALLS, obstacle ? obstacle : FILTER_REFUSED);
}

__attribute__((constructor)) static void start(void)
{
	static const char anchor;
	struct program program = { 0 };
	Dl_info own;

	remember_environment(environ, dladdr(&anchor, &own) ? own.dli_fname : NULL);
	adopt_memory();
	if (is_glibc())	/* whose pthread_atfork() is linked into each caller */
		NEXT(__register_atfork)(NULL, NULL, after_fork, NULL);
	else
		NEXT(pthread_atfork)(NULL, NULL, after_fork);
	dl_iterate_phdr(describe_program, &program);
	/* Under an ancestor's filter it needs the handler whatever it is, or the static programs that Go starts do. */
	if (is_filtered(program.code.start) || (program.is_go && window_is_filtered()))
		trap_calls_from(program.code);
	else if (program.is_go)
		trap_go_half(program.code);
}
