#include "window.h"

#include <sys/mman.h>
#include <sys/stat.h>

#include "raw_syscall.h"
#include "user_memory.h"

#define SMALLEST_COPY (64 << 10)	/* that is worth a window */

/* Any address will do for it, and it may stand for bytes of any type. */
typedef struct __attribute__((packed, may_alias)) {
	char bytes[64];
} block;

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

/* Not memcpy(), which the loader lacks in a quick form, and in which a sanitizer would blame the program. */
static void copy_blocks(block *to, const block *from, size_t count)
{
	while (count--) {
		*to++ = *from++;
		__asm__ volatile("" ::: "memory");	/* or the compiler makes a memcpy() of it */
	}
}

bool copy_through_window(struct windows *windows, int file, uint64_t offset, uint64_t address, uint64_t length)
{
	const struct window *window = length >= SMALLEST_COPY ? window_on(windows, file) : NULL;
	char *to = (char *)address;
	size_t head = -address % sizeof(block), last = length - sizeof(block);
	const char *from;

	if (!window || offset + length > window->size || !is_writable(address, length))
		return false;
	from = window->bytes + offset;
	mute_valgrind(true);
	/* The first and the last block overlap the others, which are aligned. */
	copy_blocks((block *)to, (const block *)from, 1);
	copy_blocks((block *)(to + head), (const block *)(from + head), (length - head) / sizeof(block));
	copy_blocks((block *)(to + last), (const block *)(from + last), 1);
	mute_valgrind(false);
	return true;
}
