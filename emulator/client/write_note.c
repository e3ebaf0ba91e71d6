#include "write_note.h"

#include <limits.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "environment.h"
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

static bool write_note(long notes, struct note note, int dirfd, const char *name, char folder[PLACE_SIZE])
{
	struct stat status;
	long length;

	if (note.kind == BIND ? !is_readable(name, note.name_length) : !is_string(name) || starts_with(name, overlay_root()))
		return false;
	if (note.kind != BIND) {
		note.name_length = (uint32_t)strlen(name);
		note.old_size = SYS(newfstatat, dirfd, name, &status) ? -1 : status.st_size;
		if (note.old_size >= 0 && S_ISCHR(status.st_mode))
			return false;
	}
	length = dirfd == AT_FDCWD ? SYS(getcwd, folder, PLACE_SIZE) - 1 : descriptor_target(dirfd, folder, PLACE_SIZE);
	note.folder_length = length < 0 ? 0 : (uint32_t)length;
	return SYS(writev, notes, ((struct iovec[]){ { &note, sizeof(note) }, { folder, note.folder_length },
						     { (void *)name, note.name_length } }), 3) > 0;
}

__attribute__((noinline)) static void add_note(struct note note, int dirfd, const char *name)
{
	char path[PLACE_SIZE];
	long notes = in_overlay("/written", path) ? SYS(openat, AT_FDCWD, path, O_WRONLY | O_APPEND | O_CLOEXEC) : -ENOENT;
	bool is_noted = notes >= 0 && write_note(notes, note, dirfd, name, path);

	nobody_asks = notes == -ENOENT;
	if (notes >= 0)
		SYS(close, notes);
	while (is_noted && in_overlay("/out-of-turn", path) && !SYS(faccessat, AT_FDCWD, path, F_OK))
		SYS(ppoll, NULL, 0, NULL, NULL);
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
