#include "user_memory.h"

#include "raw_syscall.h"

/* The kernel's numbers, which not every libc has. */
#define POPULATE_FOR_WRITING 23
#define FUTEX_COMPARE_AND_REQUEUE (4 | 128)
#define FUTEX_CHANGE_AND_WAKE (5 | 128)
#define ADD_ZERO (1 << 28)
#define QUERY_MAPPING 0xc0686611U
#define MAPPING_IS_WRITABLE 2

/* The kernel's struct procmap_query. */
struct mapping_query {
	uint64_t size, how, address;
	uint64_t start, end, flags, page_size, offset, inode;
	uint64_t unused[4];
};

/* futex() can read a word, or add nothing to it, and says EFAULT where the program would crash. */
static bool page_allows(uint64_t page, bool writing)
{
	int unused = 0;
	long result = writing ? SYS(futex, &unused, FUTEX_CHANGE_AND_WAKE, 0, 0, page, ADD_ZERO)
			      : SYS(futex, page, FUTEX_COMPARE_AND_REQUEUE, 0, 0, &unused, 0);

	return result != -EFAULT;
}

static bool allows(uint64_t address, uint64_t length, bool writing)
{
	uint64_t page_size = (uint64_t)getpagesize(), page = address & -page_size, end = address + length;
	bool allowed = end >= address;

	mute_valgrind(true);
	/* One call does it since Linux 5.14. Its EINVAL may mean an older kernel, or memory that will not do. */
	if (!writing || SYS(madvise, page, end - page, POPULATE_FOR_WRITING))
		for (; allowed && page < end; page += page_size)
			allowed = page_allows(page, writing);
	mute_valgrind(false);
	return allowed;
}

bool is_writable(uint64_t address, uint64_t length)
{
	return allows(address, length, true);
}

/* One question for each mapping, since Linux 6.11. A file's mapping will not do: it may reach past the file's end. */
static bool is_plain_writable_memory(uint64_t address, uint64_t end)
{
	long maps = SYS(openat, AT_FDCWD, "/proc/self/maps", O_RDONLY | O_CLOEXEC);

	if (maps < 0)
		return false;
	while (address < end) {
		struct mapping_query query = { .size = sizeof(query), .address = address };

		if (SYS(ioctl, maps, QUERY_MAPPING, &query) || !(query.flags & MAPPING_IS_WRITABLE) || query.inode)
			break;
		address = query.end;
	}
	SYS(close, maps);
	return address >= end;
}

bool frame_is_writable(uint64_t address, uint64_t length)
{
	return (address + length > address && is_plain_writable_memory(address, address + length)) ||
	       is_writable(address, length);
}

bool is_readable(const void *address, size_t length)
{
	return !length || allows((uintptr_t)address, length, false);
}

bool is_string(const char *text)
{
	uintptr_t last_of_page = (uintptr_t)getpagesize() - 1;

	while (is_readable(text, 1)) {
		size_t rest = ((uintptr_t)text | last_of_page) + 1 - (uintptr_t)text;

		if (strnlen(text, rest) < rest)
			return true;
		text += rest;
	}
	return false;
}

long copy_from_user(void *to, const void *from, size_t size)
{
	if (!is_readable(from, size))
		return -EFAULT;
	memcpy(to, from, size);
	return 0;
}

long copy_to_user(void *to, const void *from, size_t size)
{
	if (!is_writable((uintptr_t)to, size))
		return -EFAULT;
	memcpy(to, from, size);
	return 0;
}
