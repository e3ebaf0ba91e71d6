#include "calls_on_paths.h"

#include "exec.h"
#include "folders.h"
#include "host.h"
#include "inode.h"
#include "inotify.h"
#include "loader_file.h"
#include "user_memory.h"
#include "write_note.h"

/* The start of the kernel's struct open_how. */
struct open_manner {
	uint64_t flags, mode, resolve;
};

/* As locate(), which notices a bad pointer by itself only where it follows links. */
static const char *find(struct place *place, long dirfd, long path, bool follow)
{
	if (follow || is_string((const char *)path))
		return locate(place, (int)dirfd, (const char *)path, follow);
	locate(place, (int)dirfd, NULL, false);
	return (const char *)path;
}

long on_openat(long number, const long a[6])
{
	struct place place;
	const char *path = find(&place, a[0], a[1], !(a[2] & O_NOFOLLOW));

	if (place.inside)
		return open_inside(&place, (int)a[2]);
	note_open((int)a[0], path, (int)a[2]);
	return sleep_in(PLAINLY, number, (long[6]){ a[0], (long)path, a[2], a[3] });
}

/* Its restrictions on the way that a path may take mean nothing for a path of ours. */
long on_openat2(long number, const long a[6])
{
	struct open_manner how;
	struct place place;

	if ((size_t)a[3] >= sizeof(how) && !copy_from_user(&how, (void *)a[2], sizeof(how))) {
		find(&place, a[0], a[1], !(how.flags & O_NOFOLLOW));
		if (place.inside)
			return open_inside(&place, (int)how.flags);
		note_open((int)a[0], (const char *)a[1], (int)how.flags);
	}
	return sleep_in(PLAINLY, number, a);
}

long on_renameat(long number, const long a[6])
{
	note_rename_to((int)a[2], (const char *)a[3]);
	return kernel_call_with(number, a);
}

long on_fstatat(long number, const long a[6])
{
	const char *path = (const char *)a[1];

	if (path && a[3] & AT_SYMLINK_NOFOLLOW && !is_string(path))
		return kernel_call_with(number, a);
	return stat_at((int)a[0], path, (void *)a[2], (int)a[3]);
}

long on_statx(long number, const long a[6])
{
	struct place place;
	const char *path = find(&place, a[0], a[1], !(a[2] & AT_SYMLINK_NOFOLLOW));
	long result = kernel_call(number, a[0], (long)path, a[2], a[3], a[4], 0);

	if (!result)
		correct_statx(&place, (int)a[0], (void *)a[4]);
	return result;
}

long on_statfs(long number, const long a[6])
{
	struct place place;
	long result = kernel_call(number, (long)find(&place, AT_FDCWD, a[0], true), a[1], 0, 0, 0, 0);

	if (!result && place.inside)
		correct_statfs(place.path, (void *)a[1]);
	return result;
}

long on_faccessat(long number, const long a[6])
{
	bool follow = number == SYS_faccessat || !(a[3] & AT_SYMLINK_NOFOLLOW);
	struct place place;

	return kernel_call(number, a[0], (long)find(&place, a[0], a[1], follow), a[2], a[3], 0, 0);
}

long on_readlinkat(long number, const long a[6])
{
	struct place place;
	long length = kernel_call(number, a[0], (long)find(&place, a[0], a[1], false), a[2], a[3], 0, 0);

	return correct_link((const char *)a[1], (char *)a[2], (unsigned int)a[3], length);
}

/* Those that start with a path, and need only be shown the way. */
long on_path(long number, const long a[6])
{
	bool follow = number != SYS_lgetxattr && number != SYS_llistxattr;
	struct place place;

	return kernel_call(number, (long)find(&place, AT_FDCWD, a[0], follow), a[1], a[2], a[3], 0, 0);
}

#ifdef SYS_open
long on_older_path_call(long number, const long a[6])
{
	switch (number) {
	case SYS_open:
		return on_openat(SYS_openat, (long[6]){ AT_FDCWD, a[0], a[1], a[2] });
	case SYS_creat:
		return on_openat(SYS_openat, (long[6]){ AT_FDCWD, a[0], O_WRONLY | O_CREAT | O_TRUNC, a[1] });
	case SYS_rename:
		return on_renameat(SYS_renameat, (long[6]){ AT_FDCWD, a[0], AT_FDCWD, a[1] });
	case SYS_readlink:
		return on_readlinkat(SYS_readlinkat, (long[6]){ AT_FDCWD, a[0], a[1], a[2] });
	default:
		return on_fstatat(SYS_newfstatat,
				  (long[6]){ AT_FDCWD, a[0], a[1], number == SYS_lstat ? AT_SYMLINK_NOFOLLOW : 0 });
	}
}
#endif

long on_getcwd(long number, const long a[6])
{
	long size = kernel_call_with(number, a);

	return size < 0 ? size : (long)strlen(as_seen((char *)a[0])) + 1;
}

long on_getdents(long number, const long a[6])
{
	(void)number;
	return read_folder((int)a[0], (char *)a[1], (unsigned int)a[2]);
}

long on_inotify_init(long number, const long a[6])
{
	return watcher_made(kernel_call_with(number, a));
}

long on_inotify_add_watch(long number, const long a[6])
{
	if (!is_string((const char *)a[1]))
		return kernel_call_with(number, a);
	return watcher_add((int)a[0], (const char *)a[1], (uint32_t)a[2]);
}

long on_new_root(long number, const long a[6])
{
	keep_loader_open();
	return kernel_call_with(number, a);
}

static bool is_environment(char *const *entry)
{
	for (; entry && is_readable(entry, sizeof(*entry)); entry++)
		if (!*entry || !is_string(*entry))
			return !*entry;
	return !entry;
}

long on_execveat(long number, const long a[6])
{
	(void)number;
	if (!is_string((const char *)a[1]) || !is_environment((char *const *)a[3]))
		return -EFAULT;
	return execute((int)a[0], (const char *)a[1], (char *const *)a[2], (char *const *)a[3], (int)a[4]);
}

long on_execve(long number, const long a[6])
{
	return on_execveat(number, (long[6]){ AT_FDCWD, a[0], a[1], a[2] });
}
