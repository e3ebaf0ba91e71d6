/* libc's functions that take a path. */
#include "interpose.h"

#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <sys/xattr.h>

#include "../client/inode.h"
#include "../client/inotify.h"
#include "../client/overlay.h"
#include "../client/raw_syscall.h"
#include "../client/write_note.h"
#include "stdio_stream.h"

/* For functions that need only be shown the way. `path` is the wrapper's parameter. */
#define LOCATED(dirfd, follow) locate(&place, dirfd, path, follow)

/* What programs built with _FORTIFY_SOURCE call. */
int __open_2(const char *path, int flags);
int __openat_2(int dirfd, const char *path, int flags);
ssize_t __readlink_chk(const char *path, char *target, size_t size, size_t room);
ssize_t __readlinkat_chk(int dirfd, const char *path, char *target, size_t size, size_t room);
char *__realpath_chk(const char *path, char *resolved, size_t room);
char *__getcwd_chk(char *path, size_t size, size_t room);
/* Not every libc declares it. */
int renameat2(int old_dirfd, const char *old, int dirfd, const char *path, unsigned int flags);

static int open_at(int dirfd, const char *path, int flags, mode_t mode)
{
	struct place place;

	LOCATED(dirfd, !(flags & O_NOFOLLOW));
	if (place.inside)
		return (int)finish(open_inside(&place, flags));
	note_open(dirfd, path, flags);
	return dirfd == AT_FDCWD ? NEXT(open)(place.path, flags, mode) : NEXT(openat)(dirfd, place.path, flags, mode);
}

static mode_t mode_argument(int flags, va_list arguments)
{
	return flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;
}

EXPORT int open(const char *path, int flags, ...)
{
	va_list arguments;
	mode_t mode;

	va_start(arguments, flags);
	mode = mode_argument(flags, arguments);
	va_end(arguments);
	return open_at(AT_FDCWD, path, flags, mode);
}
ALIAS(open64, open);

EXPORT int openat(int dirfd, const char *path, int flags, ...)
{
	va_list arguments;
	mode_t mode;

	va_start(arguments, flags);
	mode = mode_argument(flags, arguments);
	va_end(arguments);
	return open_at(dirfd, path, flags, mode);
}
ALIAS(openat64, openat);

EXPORT int __open_2(const char *path, int flags)
{
	return flags & O_CREAT ? NEXT(__open_2)(path, flags) : open_at(AT_FDCWD, path, flags, 0);
}
ALIAS(__open64_2, __open_2);

EXPORT int __openat_2(int dirfd, const char *path, int flags)
{
	return flags & O_CREAT ? NEXT(__openat_2)(dirfd, path, flags) : open_at(dirfd, path, flags, 0);
}
ALIAS(__openat64_2, __openat_2);

EXPORT int creat(const char *path, mode_t mode)
{
	return open_at(AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC, mode);
}
ALIAS(creat64, creat);

static int flags_of(const char *mode)
{
	return (strchr(mode, '+') ? O_RDWR : *mode == 'r' ? O_RDONLY : O_WRONLY) | (strchr(mode, 'e') ? O_CLOEXEC : 0);
}

EXPORT FILE *fopen(const char *path, const char *mode)
{
	struct place place;
	FILE *stream;
	int fd;

	LOCATED(AT_FDCWD, true);
	if (!place.inside) {
		note_open(AT_FDCWD, path, flags_of(mode) | (*mode == 'w' ? O_TRUNC : *mode == 'a' ? O_APPEND : 0));
		return NEXT(fopen)(place.path, mode);
	}
	fd = (int)finish(open_inside(&place, flags_of(mode)));
	if (fd < 0)
		return NULL;
	if (!(stream = place.node ? open_stream(fd, mode) : NEXT(fdopen)(fd, mode)))
		SYS(close, fd);
	return stream;
}
ALIAS(fopen64, fopen);

EXPORT int rename(const char *old, const char *path)
{
	note_rename_to(AT_FDCWD, path);
	return NEXT(rename)(old, path);
}

EXPORT int renameat(int old_dirfd, const char *old, int dirfd, const char *path)
{
	note_rename_to(dirfd, path);
	return NEXT(renameat)(old_dirfd, old, dirfd, path);
}

EXPORT int renameat2(int old_dirfd, const char *old, int dirfd, const char *path, unsigned int flags)
{
	note_rename_to(dirfd, path);
	return (int)NEXT_OR(renameat2, SYS(renameat2, old_dirfd, old, dirfd, path, flags), old_dirfd, old, dirfd, path,
			    flags);
}

static int stated(long result, const struct place *place, int fd, struct stat *status)
{
	if (!result)
		correct_stat(place, fd, status);
	return (int)result;
}

EXPORT int stat(const char *path, struct stat *status)
{
	struct place place;

	path = LOCATED(AT_FDCWD, true);
	return stated(NEXT_OR(stat, SYS(newfstatat, AT_FDCWD, path, status), path, status), &place, -1, status);
}
ALIAS(stat64, stat);

EXPORT int lstat(const char *path, struct stat *status)
{
	struct place place;

	path = LOCATED(AT_FDCWD, false);
	return stated(NEXT_OR(lstat, SYS(newfstatat, AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW), path, status),
		      &place, -1, status);
}
ALIAS(lstat64, lstat);

EXPORT int fstat(int fd, struct stat *status)
{
	return stated(NEXT_OR(fstat, SYS(fstat, fd, status), fd, status), NULL, fd, status);
}
ALIAS(fstat64, fstat);

EXPORT int fstatat(int dirfd, const char *path, struct stat *status, int flags)
{
	struct place place;

	path = LOCATED(dirfd, !(flags & AT_SYMLINK_NOFOLLOW));
	return stated(NEXT_OR(fstatat, SYS(newfstatat, dirfd, path, status, flags), dirfd, path, status, flags),
		      &place, dirfd, status);
}
ALIAS(fstatat64, fstatat);

/* For programs built before glibc 2.33. dlsym() no longer finds their functions. */
EXPORT int __xstat(int version, const char *path, struct stat *status)
{
	(void)version;
	return (int)finish(stat_at(AT_FDCWD, path, status, 0));
}
ALIAS(__xstat64, __xstat);

EXPORT int __lxstat(int version, const char *path, struct stat *status)
{
	(void)version;
	return (int)finish(stat_at(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW));
}
ALIAS(__lxstat64, __lxstat);

EXPORT int __fxstat(int version, int fd, struct stat *status)
{
	(void)version;
	return stated(finish(SYS(fstat, fd, status)), NULL, fd, status);
}
ALIAS(__fxstat64, __fxstat);

EXPORT int __fxstatat(int version, int dirfd, const char *path, struct stat *status, int flags)
{
	(void)version;
	return (int)finish(stat_at(dirfd, path, status, flags));
}
ALIAS(__fxstatat64, __fxstatat);

struct statx;

EXPORT int statx(int dirfd, const char *path, int flags, unsigned int mask, struct statx *status)
{
	struct place place;
	int result;

	path = LOCATED(dirfd, !(flags & AT_SYMLINK_NOFOLLOW));
	result = (int)NEXT_OR(statx, SYS(statx, dirfd, path, flags, mask, status), dirfd, path, flags, mask, status);
	if (!result)
		correct_statx(&place, dirfd, status);
	return result;
}

EXPORT int access(const char *path, int mode)
{
	struct place place;

	return NEXT(access)(LOCATED(AT_FDCWD, true), mode);
}

EXPORT int euidaccess(const char *path, int mode)
{
	struct place place;

	return NEXT(euidaccess)(LOCATED(AT_FDCWD, true), mode);
}
ALIAS(eaccess, euidaccess);

EXPORT int faccessat(int dirfd, const char *path, int mode, int flags)
{
	struct place place;

	return NEXT(faccessat)(dirfd, LOCATED(dirfd, !(flags & AT_SYMLINK_NOFOLLOW)), mode, flags);
}

static ssize_t read_link(int dirfd, const char *path, char *target, size_t size)
{
	struct place place;

	return correct_link(path, target, size, NEXT(readlinkat)(dirfd, LOCATED(dirfd, false), target, size));
}

EXPORT ssize_t readlink(const char *path, char *target, size_t size)
{
	return read_link(AT_FDCWD, path, target, size);
}

EXPORT ssize_t readlinkat(int dirfd, const char *path, char *target, size_t size)
{
	return read_link(dirfd, path, target, size);
}

EXPORT ssize_t __readlink_chk(const char *path, char *target, size_t size, size_t room)
{
	return size > room ? NEXT(__readlink_chk)(path, target, size, room) : read_link(AT_FDCWD, path, target, size);
}

EXPORT ssize_t __readlinkat_chk(int dirfd, const char *path, char *target, size_t size, size_t room)
{
	return size > room ? NEXT(__readlinkat_chk)(dirfd, path, target, size, room)
			   : read_link(dirfd, path, target, size);
}

static char *seen_or_null(char *path)
{
	return path ? as_seen(path) : NULL;
}

static char *real_path(const char *path, char *resolved)
{
	struct place place;

	return seen_or_null(NEXT_VERSION(realpath, "GLIBC_2.3")(LOCATED(AT_FDCWD, true), resolved));
}

EXPORT char *realpath(const char *path, char *resolved)
{
	return real_path(path, resolved);
}

EXPORT char *__realpath_chk(const char *path, char *resolved, size_t room)
{
	return room < PATH_MAX ? NEXT(__realpath_chk)(path, resolved, room) : real_path(path, resolved);
}

EXPORT char *canonicalize_file_name(const char *path)
{
	return real_path(path, NULL);
}

EXPORT int chdir(const char *path)
{
	struct place place;

	return NEXT(chdir)(LOCATED(AT_FDCWD, true));
}

EXPORT char *getcwd(char *path, size_t size)
{
	return seen_or_null(NEXT(getcwd)(path, size));
}

EXPORT char *__getcwd_chk(char *path, size_t size, size_t room)
{
	return seen_or_null(NEXT(__getcwd_chk)(path, size, room));
}

/* ls -l asks for these, and complains of ENOENT. */
EXPORT ssize_t getxattr(const char *path, const char *name, void *value, size_t size)
{
	struct place place;

	return NEXT(getxattr)(LOCATED(AT_FDCWD, true), name, value, size);
}

EXPORT ssize_t lgetxattr(const char *path, const char *name, void *value, size_t size)
{
	struct place place;

	return NEXT(lgetxattr)(LOCATED(AT_FDCWD, false), name, value, size);
}

EXPORT ssize_t listxattr(const char *path, char *names, size_t size)
{
	struct place place;

	return NEXT(listxattr)(LOCATED(AT_FDCWD, true), names, size);
}

EXPORT ssize_t llistxattr(const char *path, char *names, size_t size)
{
	struct place place;

	return NEXT(llistxattr)(LOCATED(AT_FDCWD, false), names, size);
}

EXPORT int statfs(const char *path, struct statfs *status)
{
	struct place place;
	int result = NEXT(statfs)(LOCATED(AT_FDCWD, true), status);

	if (!result && place.inside)
		correct_statfs(place.path, status);
	return result;
}
ALIAS(statfs64, statfs);

EXPORT int fstatfs(int fd, struct statfs *status)
{
	int result = NEXT(fstatfs)(fd, status);

	if (!result)
		correct_fstatfs(fd, status);
	return result;
}
ALIAS(fstatfs64, fstatfs);

EXPORT int inotify_init(void)
{
	return (int)watcher_made(NEXT(inotify_init)());
}

EXPORT int inotify_init1(int flags)
{
	return (int)watcher_made(NEXT(inotify_init1)(flags));
}

EXPORT int inotify_add_watch(int fd, const char *path, uint32_t mask)
{
	return (int)finish(watcher_add(fd, path, mask));
}
