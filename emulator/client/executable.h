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
		FOR_THE_KERNEL,	/* missing, unreadable or for another processor: exec knows what to do with it */
		THIRTY_TWO_BIT,
		DYNAMIC,	/* it loads the preload library */
		STATIC,		/* it uses no shared library */
		OUR_LOADER,
	} kind;
	bool privileged;	/* set-user-ID, set-group-ID or with capabilities */
	struct elf_file elf;
	size_t script_count;
	struct script scripts[MOST_SCRIPTS];	/* the outermost first */
};

/* Whether it is a regular file that we may execute. */
bool can_be_run(const char *path, struct stat *status);
/* It leaves the ELF file open, unless its `fd` is negative. */
void inspect_executable(const char *path, struct executable *found);
/* Whether it is a whole program for this processor. If so it is left open. */
bool open_elf(const char *path, struct elf_file *file);

#endif
