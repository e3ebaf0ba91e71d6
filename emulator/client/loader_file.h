/* The way to the loader's file. Under a filter no static child can run without it, so it must not be lost. */
#ifndef V4L2_MOCK_LOADER_FILE_H
#define V4L2_MOCK_LOADER_FILE_H

#include "prelude.h"

#include <limits.h>

/* Its path; or an empty one, if only a descriptor leads there; or NULL. */
const char *find_loader(char room[PATH_MAX]);
/* execve() of what find_loader() has found. */
long execute_loader(const char *path, char *const arguments[], char *const environment[]);
/* Before chroot(), after which no path may lead there. */
void keep_loader_open(void);
/* In the loader, given the name by which the kernel has run it. */
void become_loader(const char *own_path);

#endif
