#include "image.h"

#include <limits.h>
#include <sys/mman.h>

#include "../client/raw_syscall.h"
#include "libc.h"

#define PAGE_START(address) ((address) & -page_size)
#define PAGE_END(address) PAGE_START((address) + page_size - 1)

static int protection_of(const Elf64_Phdr *segment)
{
	return (segment->p_flags & PF_R ? PROT_READ : 0) | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
	       (segment->p_flags & PF_X ? PROT_EXEC : 0);
}

/* What the segment has beyond its part of the file is zeros. */
static bool map_segment(int fd, const Elf64_Phdr *segment, uintptr_t bias)
{
	uintptr_t start = bias + segment->p_vaddr;
	uintptr_t end_of_file = start + segment->p_filesz, end = start + segment->p_memsz;
	uintptr_t fresh = segment->p_filesz ? PAGE_END(end_of_file) : PAGE_START(start);
	int protection = protection_of(segment), flags = MAP_PRIVATE | MAP_FIXED;

	if (segment->p_filesz && failed(SYS(mmap, PAGE_START(start), fresh - PAGE_START(start), protection, flags, fd,
					    segment->p_offset - (start - PAGE_START(start)))))
		return false;
	if (segment->p_filesz && end > end_of_file && protection & PROT_WRITE)
		memset((void *)end_of_file, 0, fresh - end_of_file);
	return end <= fresh || !failed(SYS(mmap, fresh, end - fresh, protection, flags | MAP_ANONYMOUS, -1, 0));
}

/* Without MAP_FIXED the kernel takes an address if all of the room is free. */
static bool find_room(const struct elf_file *file, uintptr_t wish, uintptr_t *bias)
{
	bool is_fixed = file->header.e_type == ET_EXEC;
	struct range whole = { 0 };
	long room;

	FOR_EACH_SEGMENT(segment, file, PT_LOAD)
		widen(&whole, PAGE_START(segment->p_vaddr), PAGE_END(segment->p_vaddr + segment->p_memsz));
	if (is_fixed)
		wish = whole.start;
	room = SYS(mmap, wish, whole.end - whole.start, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (failed(room))
		return false;
	SYS(munmap, room, whole.end - whole.start);	/* nothing else runs yet, and the gaps must be free */
	*bias = (uintptr_t)room - whole.start;
	return !is_fixed || !*bias;
}

bool map_image(const struct elf_file *file, uintptr_t wish, struct image *image)
{
	uint64_t headers_offset = file->header.e_phoff;

	*image = (struct image){ 0 };
	if (!find_room(file, wish, &image->bias))
		return false;
	image->entry = image->bias + file->header.e_entry;
	FOR_EACH_SEGMENT(segment, file, PT_LOAD) {
		uintptr_t start = image->bias + segment->p_vaddr;

		if (!map_segment(file->fd, segment, image->bias))
			return false;
		if (segment->p_flags & PF_X)
			widen(&image->code, start, start + segment->p_memsz);
		if (headers_offset - segment->p_offset < segment->p_filesz)
			image->headers = start + headers_offset - segment->p_offset;
	}
	return true;
}

bool map_linker(const struct elf_file *file, struct image *linker)
{
	*linker = (struct image){ 0 };
	FOR_EACH_SEGMENT(segment, file, PT_INTERP) {
		char path[PATH_MAX] = "";
		struct elf_file found;
		bool mapped;

		if (segment->p_filesz >= sizeof(path) ||
		    SYS(pread64, file->fd, path, segment->p_filesz, segment->p_offset) < 0 ||
		    !open_elf(path, &found))
			return false;
		mapped = map_image(&found, 0, linker);
		SYS(close, found.fd);
		return mapped;
	}
	return true;
}

void set_stack_protection(const struct elf_file *file, const void *on_stack)
{
	FOR_EACH_SEGMENT(segment, file, PT_GNU_STACK)
		if (segment->p_flags & PF_X)
			SYS(mprotect, PAGE_START((uintptr_t)on_stack), page_size,
			    PROT_READ | PROT_WRITE | PROT_EXEC | PROT_GROWSDOWN);
}
