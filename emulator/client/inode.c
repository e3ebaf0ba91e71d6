#include "inode.h"

#include <sys/sysmacros.h>

#include "channel.h"
#include "dma_buf.h"
#include "handle.h"
#include "process.h"
#include "raw_syscall.h"

#define SYSFS_TYPE 0x62656572

/* The kernel's struct statx, which not every libc has. */
struct extended_status {
	uint32_t mask, blksize;
	uint64_t attributes;
	uint32_t nlink, uid, gid;
	uint16_t mode, spare;
	uint64_t ino, size, blocks, attributes_mask, times[8];
	uint32_t rdev_major, rdev_minor, dev_major, dev_minor;
};

long open_inside(const struct place *place, int flags)
{
	if (place->node) {
		sweep_channels();
		return open_node(place->path, place->seen + strlen("/dev/"), flags);
	}
	/* Even for root, sysfs takes no new files, and ours take no writes. */
	if (flags & (O_WRONLY | O_RDWR | O_TRUNC)) {
		long result = SYS(faccessat, AT_FDCWD, place->path, F_OK);

		return result ? result : -EACCES;
	}
	return SYS(openat, AT_FDCWD, place->path, flags & ~O_CREAT);
}

/* A handle shares its node's identity. An unplugged node has none, and the socket's must do. */
static bool describe(const struct place *place, int fd, mode_t mode, struct stat *status)
{
	char file[PLACE_SIZE], start[32], name[5 + NODE_NAME_SIZE] = "/dev/";
	struct handle handle;

	if (place && place->node) {
		if (!S_ISREG(mode) || read_node(place->path, &handle, start, sizeof(start)) ||
		    SYS(newfstatat, AT_FDCWD, place->path, status))
			return false;
	} else if ((place && place->path && *place->path) || !(S_ISSOCK(mode) ? identify : is_handle)(fd, &handle)) {
		return false;
	} else if (is_dma_buf(&handle)) {	/* each has an inode of its own, of no type */
		SYS(fstat, fd, status);
		status->st_ino = handle.id;
		status->st_mode = 0600;
		status->st_nlink = 1;
		status->st_size = dma_buf_size(&handle);
		status->st_blocks = status->st_size / 512;
		return true;
	} else if (!in_overlay(strcat(name, handle.name), file) || SYS(newfstatat, AT_FDCWD, file, status)) {
		SYS(fstat, fd, status);
		status->st_mode = 0660;
		status->st_nlink = 0;
	}
	status->st_mode = S_IFCHR | (status->st_mode & 0777);
	status->st_rdev = makedev(handle.major, handle.minor);
	status->st_size = status->st_blocks = 0;
	return true;
}

static bool may_be_ours(const struct place *place, mode_t mode, nlink_t links)
{
	return S_ISSOCK(mode) || !links || (place && place->node);
}

void correct_stat(const struct place *place, int fd, struct stat *status)
{
	if (may_be_ours(place, status->st_mode, status->st_nlink))
		describe(place, fd, status->st_mode, status);
}

long stat_at(int dirfd, const char *path, struct stat *status, int flags)
{
	struct place place;
	const char *real = locate(&place, dirfd, path, !(flags & AT_SYMLINK_NOFOLLOW));
	long result = SYS(newfstatat, dirfd, real, status, flags);

	if (!result)
		correct_stat(&place, dirfd, status);
	return result;
}

void correct_statx(const struct place *place, int fd, void *status)
{
	struct extended_status *extended = status;
	struct stat plain;

	if (!may_be_ours(place, extended->mode, extended->nlink) || !describe(place, fd, extended->mode, &plain))
		return;
	extended->mode = (uint16_t)plain.st_mode;
	extended->nlink = (uint32_t)plain.st_nlink;
	extended->ino = plain.st_ino;
	extended->size = (uint64_t)plain.st_size;
	extended->blocks = (uint64_t)plain.st_blocks;
	extended->rdev_major = major(plain.st_rdev);
	extended->rdev_minor = minor(plain.st_rdev);
	extended->dev_major = major(plain.st_dev);
	extended->dev_minor = minor(plain.st_dev);
}

void correct_statfs(const char *path, struct statfs *status)
{
	char sysfs[PLACE_SIZE];

	if (in_overlay("/sys", sysfs) && starts_with(path, sysfs))
		status->f_type = SYSFS_TYPE;
}

void correct_fstatfs(int fd, struct statfs *status)
{
	char path[PLACE_SIZE];

	if (status->f_type != SYSFS_TYPE && descriptor_target(fd, path, sizeof(path)) > 0)
		correct_statfs(path, status);
}

/* A program that has no name of its own is reached through a descriptor. */
static void own_program_link(char target[PLACE_SIZE])
{
	long length = SYS(readlinkat, AT_FDCWD, own_program, target, PLACE_SIZE - 1);

	if (length < 0)
		memcpy(target, own_program, (size_t)(length = (long)strnlen(own_program, PLACE_SIZE - 1)));
	target[length] = '\0';
}

long correct_link(const char *path, char *target, size_t size, long length)
{
	char whole[PLACE_SIZE];
	struct handle handle;

	if (length <= 0 || length >= PLACE_SIZE)
		return length;
	memcpy(whole, target, (size_t)length);
	whole[length] = '\0';
	memset(target, 0, (size_t)length);	/* a shorter answer must leave nothing behind it */
	if (names_own_program(path))
		own_program_link(whole);
	else if (names_a_handle(path, whole, &handle))
		strcat(strcpy(whole, is_dma_buf(&handle) ? "/dmabuf:" : "/dev/"), handle.name);
	else if (names_an_export(whole))
		strcpy(whole, "/dmabuf:");
	else if (starts_with(path, "/proc/"))
		as_seen(whole);
	length = (long)strnlen(whole, size);
	memcpy(target, whole, (size_t)length);
	return length;
}
