#include "executable.h"

#include "interception.h"
#include "process.h"
#include "raw_syscall.h"

#if defined(__x86_64__)
#define OWN_MACHINE(number) ((number) == EM_X86_64)
#elif defined(__aarch64__)
#define OWN_MACHINE(number) ((number) == EM_AARCH64)
#else
#define OWN_MACHINE(number) true
#endif

#define IS_PIE 0x08000000	/* in DT_FLAGS_1 */
#define BLANKS " \t"

bool can_be_run(const char *path, struct stat *status)
{
	return !SYS(newfstatat, AT_FDCWD, path, status) && S_ISREG(status->st_mode) && may_access(path, X_OK);
}

/* Anything but a regular file might block, or mind being opened. */
static int open_executable(const char *path, struct stat *status)
{
	return can_be_run(path, status) ? (int)SYS(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC) : -ENOEXEC;
}

static bool read_headers(struct elf_file *file, off_t file_size)
{
	const Elf64_Ehdr *header = &file->header;
	long size;

	if (SYS(pread64, file->fd, header, sizeof(*header), 0) != sizeof(*header) ||
	    memcmp(header->e_ident, ELFMAG, SELFMAG) ||
	    header->e_ident[EI_CLASS] != ELFCLASS64 || !OWN_MACHINE(header->e_machine) ||
	    (header->e_type != ET_EXEC && header->e_type != ET_DYN) || header->e_phentsize != sizeof(Elf64_Phdr) ||
	    !header->e_phnum || header->e_phnum > MOST_SEGMENTS)
		return false;
	size = (long)(header->e_phnum * sizeof(Elf64_Phdr));
	if (SYS(pread64, file->fd, file->segments, size, header->e_phoff) != size)
		return false;
	FOR_EACH_SEGMENT(segment, file, PT_LOAD)
		if (segment->p_filesz > segment->p_memsz ||
		    (segment->p_filesz && segment->p_offset + segment->p_filesz > (uint64_t)file_size))
			return false;
	return true;
}

bool open_elf(const char *path, struct elf_file *file)
{
	struct stat status;

	if ((file->fd = open_executable(path, &status)) < 0)
		return false;
	if (read_headers(file, status.st_size))
		return true;
	SYS(close, file->fd);
	return false;
}

struct linking {
	bool needs_libraries, starts_early;
	bool is_linker;	/* it alone has a dynamic section, and is neither a program nor in need of libraries */
};

static struct linking linking_of(const struct elf_file *file)
{
	struct linking found = { 0 };

	FOR_EACH_SEGMENT(segment, file, PT_DYNAMIC) {
		Elf64_Dyn entries[64];
		long size = SYS(pread64, file->fd, entries, sizeof(entries), segment->p_offset);

		found.is_linker = file->header.e_type == ET_DYN;
		for (long i = 0; i < size / (long)sizeof(*entries) && entries[i].d_tag != DT_NULL; i++) {
			found.needs_libraries |= entries[i].d_tag == DT_NEEDED;
			found.starts_early |= entries[i].d_tag == DT_PREINIT_ARRAY;
			if (entries[i].d_tag == DT_NEEDED || entries[i].d_tag == DT_DEBUG ||
			    (entries[i].d_tag == DT_FLAGS_1 && entries[i].d_un.d_val & IS_PIE))
				found.is_linker = false;
		}
	}
	return found;
}

/* The linker's program is the first of its arguments that is one. */
__attribute__((noinline)) static bool names_static_program(char *const arguments[])
{
	struct elf_file file;

	for (size_t i = 1; arguments && arguments[0] && arguments[i]; i++)
		if (open_elf(arguments[i], &file)) {
			struct linking linking = linking_of(&file);

			SYS(close, file.fd);
			return !linking.needs_libraries && !linking.is_linker;
		}
	return false;
}

static bool is_privileged(int fd, const struct stat *status)
{
	const mode_t set_group = S_ISGID | S_IXGRP;

	return (status->st_mode & S_ISUID && status->st_uid != SYS(getuid)) ||
	       ((status->st_mode & set_group) == set_group && status->st_gid != SYS(getgid)) ||
	       (SYS(fgetxattr, fd, "security.capability", NULL, 0) > 0 && SYS(getuid));
}

/* All that follows the interpreter's name is one argument. */
static bool split_first_line(struct script *script)
{
	char *end = script->line + strcspn(script->line, "\n"), *name = script->line + 2, *gap;

	while (end > name && strchr(BLANKS, end[-1]))
		end--;
	*end = '\0';
	name += strspn(name, BLANKS);
	gap = name + strcspn(name, BLANKS);
	script->interpreter = name;
	script->argument = *gap ? gap + strspn(gap, BLANKS) : NULL;
	*gap = '\0';
	return *name;
}

/* Some linkers put another kind of segment first. */
static bool is_our_loader(const struct elf_file *file)
{
	FOR_EACH_SEGMENT(segment, file, PT_LOAD)
		return file->header.e_type == ET_EXEC && segment->p_vaddr == LOADER_ADDRESS;
	return false;
}

static void classify(struct executable *found, const struct stat *status, char *const arguments[])
{
	const struct elf_file *file = &found->elf;
	struct linking linking;

	if (!read_headers(&found->elf, status->st_size)) {
		if (!memcmp(file->header.e_ident, ELFMAG, SELFMAG) && file->header.e_ident[EI_CLASS] == ELFCLASS32)
			found->kind = THIRTY_TWO_BIT;
		return;
	}
	found->privileged = is_privileged(file->fd, status);
	linking = linking_of(file);
	found->starts_early = linking.starts_early;
	if (is_our_loader(file))
		found->kind = OUR_LOADER;
	else if (linking.is_linker)
		found->kind = names_static_program(arguments) ? LINKER_OF_STATIC : DYNAMIC;
	else
		found->kind = linking.needs_libraries ? DYNAMIC : STATIC;
}

void inspect_executable(const char *path, char *const arguments[], struct executable *found)
{
	struct stat status;

	memset(found, 0, sizeof(*found));
	while ((found->elf.fd = open_executable(path, &status)) >= 0) {
		struct script *script = &found->scripts[found->script_count];

		if (found->script_count == MOST_SCRIPTS ||
		    SYS(pread64, found->elf.fd, script->line, FIRST_LINE_SIZE, 0) < 2 ||
		    !starts_with(script->line, "#!") || !split_first_line(script)) {
			classify(found, &status, arguments);
			return;
		}
		SYS(close, found->elf.fd);
		path = script->interpreter;
		found->script_count++;
	}
	if (found->elf.fd == -EACCES) {
		found->kind = UNREADABLE;
		found->privileged = status.st_mode & (S_ISUID | S_ISGID);	/* as sudo is on some systems */
	}
}
