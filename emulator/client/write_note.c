#include "write_note.h"

#include <limits.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "overlay.h"
#include "process.h"
#include "raw_syscall.h"
#include "user_memory.h"

enum kind { OPEN, RENAME, BIND };

/* The folder to which a relative name belongs follows, and then the name, or the bytes of the address. */
struct note {
	int32_t kind, flags;
	int64_t old_size;	/* -1 if there is no such file yet */
	uint32_t folder_length, name_length;
};

static atomic_bool nobody_asks;

__attribute__((noinline)) static void add_note(struct note note, int dirfd, const char *name)
{
	char path[PLACE_SIZE];
	long notes = in_overlay("/written", path) ? SYS(openat, AT_FDCWD, path, O_WRONLY | O_APPEND | O_CLOEXEC) : -ENOENT;
	struct stat status;

	if (notes < 0) {
		nobody_asks = notes == -ENOENT;
		return;
	}
	if (note.kind == BIND ? is_readable(name, note.name_length) : is_string(name)) {
		long length = dirfd == AT_FDCWD ? SYS(getcwd, path, sizeof(path)) - 1
						: descriptor_target(dirfd, path, sizeof(path));

		note.folder_length = length < 0 ? 0 : (uint32_t)length;
		if (note.kind != BIND) {
			note.name_length = (uint32_t)strlen(name);
			note.old_size = SYS(newfstatat, dirfd, name, &status) ? -1 : status.st_size;
		}
		SYS(writev, notes, ((struct iovec[]){ { &note, sizeof(note) }, { path, note.folder_length },
						      { (void *)name, note.name_length } }), 3);
	}
	SYS(close, notes);
}

void note_open(int dirfd, const char *path, int flags)
{
	if (flags & (O_WRONLY | O_RDWR | O_CREAT) && !(flags & O_DIRECTORY) && !nobody_asks)
		add_note((struct note){ .kind = OPEN, .flags = flags }, dirfd, path);
}

void note_rename_to(int dirfd, const char *path)
{
	if (!nobody_asks)
		add_note((struct note){ .kind = RENAME }, dirfd, path);
}

void note_bind(const void *address, size_t size)
{
	if (size <= sizeof(struct sockaddr_storage) && !nobody_asks)
		add_note((struct note){ .kind = BIND, .name_length = (uint32_t)size }, AT_FDCWD, address);
}
