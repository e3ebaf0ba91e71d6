#include "folders.h"

#include <dirent.h>
#include <sys/stat.h>

#include "overlay.h"
#include "raw_syscall.h"
#include "slots.h"

/* The kernel keeps our place among the machine's entries, and this among the overlay's. */
struct reading {
	struct slot slot;	/* listed from a listing's start to its end */
	int fd;
	const char *folder;
	uint64_t offset;
};

static slot_list readings;

static const char *shared_folder(const struct stat *status)
{
	static struct { _Atomic uint64_t device, inode; } known[SHARED_FOLDER_COUNT];
	static _Atomic bool looked;

	for (int i = 0; !looked && i < SHARED_FOLDER_COUNT; i++) {
		struct stat folder = { 0 };

		SYS(newfstatat, AT_FDCWD, SHARED_FOLDERS[i].path, &folder);
		known[i].device = folder.st_dev;
		known[i].inode = folder.st_ino;
	}
	looked = true;
	for (int i = 0; i < SHARED_FOLDER_COUNT; i++)
		if (known[i].inode == status->st_ino && known[i].device == status->st_dev)
			return SHARED_FOLDERS[i].path;
	return NULL;
}

const char *shared_folder_of(int fd)
{
	struct stat status;

	return SYS(fstat, fd, &status) ? NULL : shared_folder(&status);
}

const char *shared_folder_at(int dirfd, const char *path)
{
	struct stat status;

	return SYS(newfstatat, dirfd, path, &status) ? NULL : shared_folder(&status);
}

bool admit_entry(const char *folder, int fd, const char *name, uint8_t *type)
{
	if (!is_owned(folder, name) && SYS(faccessat, fd, name, F_OK) != -ENOENT)
		return false;
	note_visit(folder);
	if (*type == DT_REG && starts_with(folder, "/dev"))
		*type = DT_CHR;
	return true;
}

void correct_entry(int fd, const char *name, uint8_t *type)
{
	struct place place;

	if (*type != DT_REG || (strcmp(name, "system") && strcmp(name, "linux,cma")))
		return;
	locate(&place, fd, name, false);
	if (place.node)
		*type = DT_CHR;
}

static struct reading *reading_of(int fd)
{
	struct reading *reading;

	FOR_EACH_SLOT(reading, &readings)
		if (reading->slot.state == SLOT_LISTED && reading->fd == fd)
			break;
	return reading;
}

static void begin_reading(int fd, const char *folder)
{
	struct reading *reading = reading_of(fd);

	if (!reading && !(reading = slot_claim(&readings)))
		return;
	reading->fd = fd;
	reading->folder = folder;
	reading->offset = 0;
	atomic_store(&reading->slot.state, SLOT_LISTED);
}

/* Read the machine's entries, or with `reading` the overlay's, until some are left to show or there are no more. */
static long read_shown(int from, const char *folder, struct reading *reading, char *entries, size_t size)
{
	long length, kept = 0;

	while (!kept && (length = SYS(getdents64, from, entries, size)) > 0) {
		for (long at = 0; at < length;) {
			struct folder_entry entry;	/* the program's own room need not be aligned */
			const char *name = entries + at + offsetof(struct folder_entry, name);
			uint8_t *type = (uint8_t *)entries + at + offsetof(struct folder_entry, type);

			memcpy(&entry, entries + at, offsetof(struct folder_entry, name));
			if (reading)
				reading->offset = entry.offset;
			if (reading ? admit_entry(folder, reading->fd, name, type) : !is_owned(folder, name)) {
				memmove(entries + kept, entries + at, entry.size);
				kept += entry.size;
			}
			at += entry.size;
		}
	}
	return kept ? kept : length;
}

static long read_overlay(struct reading *reading, char *entries, size_t size)
{
	char path[PLACE_SIZE];
	long fd = in_overlay(reading->folder, path) ? SYS(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC) : -ENOENT;
	long length = 0;

	if (fd >= 0) {
		SYS(lseek, fd, reading->offset, SEEK_SET);
		length = read_shown((int)fd, reading->folder, reading, entries, size);
		SYS(close, fd);
	}
	if (!length)
		atomic_store(&reading->slot.state, SLOT_FREE);
	return length;
}

static long read_unshared(int fd, char *entries, size_t size)
{
	long length = SYS(getdents64, fd, entries, size);
	struct folder_entry entry;

	for (char *at = entries; at - entries < length; at += entry.size) {
		memcpy(&entry, at, offsetof(struct folder_entry, name));
		correct_entry(fd, at + offsetof(struct folder_entry, name), (uint8_t *)at + offsetof(struct folder_entry, type));
	}
	return length;
}

long read_folder(int fd, char *entries, size_t size)
{
	const char *folder = shared_folder_of(fd);
	struct reading *reading;
	char path[PLACE_SIZE];
	long length;

	if (!folder || !in_overlay(folder, path))
		return read_unshared(fd, entries, size);
	if (!SYS(lseek, fd, 0, SEEK_CUR))
		begin_reading(fd, folder);
	if ((length = read_shown(fd, folder, NULL, entries, size)) || !(reading = reading_of(fd)) ||
	    reading->folder != folder)
		return length;
	return read_overlay(reading, entries, size);
}
