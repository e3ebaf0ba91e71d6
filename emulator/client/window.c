#include "window.h"

#include <sys/mman.h>
#include <sys/stat.h>

#include "raw_syscall.h"
#include "user_memory.h"

#define SMALLEST_COPY (128 << 10)	/* that is worth a window */

typedef char block __attribute__((vector_size(16), may_alias));

static void close_window(struct window *window)
{
	if (window->bytes)
		SYS(munmap, window->bytes, window->size);
	*window = (struct window){ 0 };
}

void close_windows(struct windows *windows)
{
	for (size_t i = 0; i < MOST_WINDOWS; i++)
		close_window(&windows->each[i]);
}

static const struct window *window_on(struct windows *windows, int file)
{
	struct window *window;
	struct stat status;
	long mapped;

	if (SYS(fstat, file, &status))
		return NULL;
	for (window = windows->each; window < windows->each + MOST_WINDOWS; window++)
		if (window->inode == status.st_ino && window->size == (uint64_t)status.st_size)
			return window;
	if ((mapped = SYS(mmap, NULL, status.st_size, PROT_READ, MAP_SHARED, file, 0)) < 0)
		return NULL;
	window = &windows->each[windows->next++ % MOST_WINDOWS];
	close_window(window);
	*window = (struct window){ status.st_ino, (uint64_t)status.st_size, (char *)mapped };
	return window;
}

/*
 * Not memcpy(), which the loader lacks in a quick form, and in which a sanitizer would blame the program. Where it can,
 * this passes by the caches, as a device does: filling them with the target first would double the time.
 */
static void copy_blocks(block *to, const char *from, size_t count)
{
	for (block each; count--; from += sizeof(block), to++) {
		__builtin_prefetch(from + 2048);
		__builtin_memcpy(&each, from, sizeof(each));
#ifdef __x86_64__
		__asm__ volatile("movntdq %1, %0" : "=m"(*to) : "x"(each));
#else
		*(volatile block *)to = each;
#endif
	}
#ifdef __x86_64__
	__asm__ volatile("sfence" ::: "memory");
#endif
}

bool copy_through_window(struct windows *windows, int file, uint64_t offset, uint64_t address, uint64_t length)
{
	const struct window *window = length >= SMALLEST_COPY ? window_on(windows, file) : NULL;
	size_t head = -address % sizeof(block), last = length - sizeof(block);
	char *to = (char *)address;
	const char *from;

	if (!window || offset + length > window->size || !frame_is_writable(address, length))
		return false;
	from = window->bytes + offset;
	mute_valgrind(true);
	/* The first and the last block overlap the others, which are aligned. */
	__builtin_memcpy(to, from, sizeof(block));
	__builtin_memcpy(to + last, from + last, sizeof(block));
	copy_blocks((block *)(to + head), from + head, (length - head) / sizeof(block));
	mute_valgrind(false);
	return true;
}
