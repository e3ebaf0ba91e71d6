/* Mapping an ELF file into memory, as exec would. */
#ifndef V4L2_MOCK_IMAGE_H
#define V4L2_MOCK_IMAGE_H

#include "../client/executable.h"
#include "../syscalls/filter.h"

struct image {
	uintptr_t bias;		/* what is added to the file's addresses */
	uintptr_t entry, headers;
	struct range code;
};

/* A file that can lie anywhere is put at `wish`, or with 0 where the kernel likes. False if its place is taken. */
bool map_image(const struct elf_file *file, uintptr_t wish, struct image *image);
/* Map the dynamic linker that the file names. If it names none, `linker` is all zeros. */
bool map_linker(const struct elf_file *file, struct image *linker);
/* If the file asks for it, make the stack executable. */
void set_stack_protection(const struct elf_file *file, const void *on_stack);

#endif
