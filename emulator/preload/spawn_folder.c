/*
 * libc has no function that reads file actions, so their layouts are known here. Exporting the functions that add them
 * would be worse: programs such as Rust's look for those, and would find them on a libc that is too old to have them.
 */
#include "spawn_folder.h"

#include "../client/process.h"
#include "interpose.h"

struct glibc_action {
	int kind;
	union {
		const char *folder;
		int fd;
		long room[3];
	};
};

struct musl_action {
	const struct musl_action *earlier, *later;
	int kind, fd, unused[3];
	char folder[];
};

struct actions {
	int room, count;	/* of glibc's array */
	const void *list;
};

enum { GLIBC_CHDIR = 3, GLIBC_FCHDIR, MUSL_CHDIR = 4, MUSL_FCHDIR };

/* Put a folder, or if that is NULL a descriptor's, before a relative path. */
static void enter(const char *folder, int fd, char path[PATH_MAX])
{
	char link[DESCRIPTOR_PATH_SIZE];
	size_t length = strlen(folder = folder ? folder : descriptor_path(fd, link));

	if (*path == '/' || length + strlen(path) + 2 > PATH_MAX)
		return;
	memmove(path + length + 1, path, strlen(path) + 1);
	*(char *)mempcpy(path, folder, length) = '/';
}

const char *as_spawned(const char *path, const posix_spawn_file_actions_t *given, char room[PATH_MAX])
{
	const struct actions *actions = (const void *)given;

	if (!actions || strlen(path) >= PATH_MAX)
		return path;
	strcpy(room, path);
	if (is_glibc()) {
		const struct glibc_action *first = actions->list;

		for (int i = actions->count; i--;)
			if (first[i].kind == GLIBC_CHDIR || first[i].kind == GLIBC_FCHDIR)
				enter(first[i].kind == GLIBC_CHDIR ? first[i].folder : NULL, first[i].fd, room);
	} else {
		for (const struct musl_action *each = actions->list; each; each = each->earlier)
			if (each->kind == MUSL_CHDIR || each->kind == MUSL_FCHDIR)
				enter(each->kind == MUSL_CHDIR ? each->folder : NULL, each->fd, room);
	}
	return room;
}
