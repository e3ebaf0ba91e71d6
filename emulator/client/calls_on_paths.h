/* The handlers of system calls that take a path, or list or watch a folder. */
#ifndef V4L2_MOCK_CALLS_ON_PATHS_H
#define V4L2_MOCK_CALLS_ON_PATHS_H

#include "prelude.h"

long on_openat(long number, const long a[6]);
long on_openat2(long number, const long a[6]);
long on_renameat(long number, const long a[6]);
long on_fstatat(long number, const long a[6]);
long on_statx(long number, const long a[6]);
long on_statfs(long number, const long a[6]);
long on_faccessat(long number, const long a[6]);
long on_readlinkat(long number, const long a[6]);
long on_path(long number, const long a[6]);
long on_older_path_call(long number, const long a[6]);
long on_getcwd(long number, const long a[6]);
long on_getdents(long number, const long a[6]);
long on_inotify_init(long number, const long a[6]);
long on_inotify_add_watch(long number, const long a[6]);
long on_new_root(long number, const long a[6]);
long on_execveat(long number, const long a[6]);
long on_execve(long number, const long a[6]);

#endif
