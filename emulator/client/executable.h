/* Looking at a file as exec would: through any #! lines to the ELF program that runs, and what kind that is. */
#ifndef V4L2_MOCK_EXECUTABLE_H
#define V4L2_MOCK_EXECUTABLE_H

#include "prelude.h"

#include <elf.h>
#include <sys/stat.h>

/* The kernel's limits. */
#define MOST_SCRIPTS 5
#define FIRST_LINE_SIZE 256

#define MOST_SEGMENTS 48

struct elf_file {
	int fd;
	Elf64_Ehdr header;
	Elf64_Phdr segments[MOST_SEGMENTS];
};

#define FOR_EACH_SEGMENT(segment, file, type) \
	for (const Elf64_Phdr *segment = (file)->segments, *end_ = segment + (file)->header.e_phnum; \
	     segment < end_; segment++) \
		if (segment->p_type == (type))

struct script {
	char line[FIRST_LINE_SIZE + 1];
	const char *interpreter, *argument;	/* in the line; the argument may be NULL */
};

struct executable {
	enum {
		FOR_THE_KERNEL,	/* missing, or for another processor: exec knows what to do with it */
		UNREADABLE,	/* it may only be executed, so it is of any kind, and cannot be loaded */
		THIRTY_TWO_BIT,
		DYNAMIC,	/* it loads the preload library */
		STATIC,		/* it uses no shared library */
		LINKER_OF_STATIC,	/* the dynamic linker as a command, which will exec a static program by itself */
		OUR_LOADER,
	} kind;
	bool privileged;	/* set-user-ID, set-group-ID or with capabilities */
	bool starts_early;	/* its own code runs before any library's constructor, as a static sanitizer's does */
	struct elf_file elf;
	size_t script_count;
	struct script scripts[MOST_SCRIPTS];	/* the outermost first */
};

/* Whether it is a regular file that we may execute. */
bool can_be_run(const char *path, struct stat *status);
/* It leaves the ELF file open, unless its `fd` is negative. `arguments` are exec's. */
void inspect_executable(const char *path, char *const arguments[], struct executable *found);
/* Whether it is a whole program for this processor. If so it is left open. */
bool open_elf(const char *path, struct elf_file *file);

#endif
