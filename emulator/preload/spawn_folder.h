/* The folder in which posix_spawn() will look for its program, after the file actions that change it. */
#ifndef V4L2_MOCK_SPAWN_FOLDER_H
#define V4L2_MOCK_SPAWN_FOLDER_H

#include "../client/prelude.h"

#include <limits.h>
#include <spawn.h>

/* A path that leads from here to the file that the child will know as `path`. `actions` may be NULL. */
const char *as_spawned(const char *path, const posix_spawn_file_actions_t *actions, char room[PATH_MAX]);

#endif
