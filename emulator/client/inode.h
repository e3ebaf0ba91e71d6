/*
 * open(), stat(), statfs() and readlink() of what the overlay holds.
 *
 * In truth a node is a regular file there, and a handle is a socket. Programs must see a character
 * device in both, so the kernel's answers are corrected.
 */
#ifndef V4L2_MOCK_INODE_H
#define V4L2_MOCK_INODE_H

#include "overlay.h"

#include <sys/stat.h>
#include <sys/statfs.h>

/* open() of a place inside the overlay. */
long open_inside(const struct place *place, int flags);
/* Correct a successful stat: `place` is where its path led, and `fd` counts if the path was empty. */
void correct_stat(const struct place *place, int fd, struct stat *status);
void correct_statx(const struct place *place, int fd, void *status);
/* fstatat(), straight from the kernel and corrected. */
long stat_at(int dirfd, const char *path, struct stat *status, int flags);
/* libudev trusts only a device whose folder is on sysfs. `path` is the real one. */
void correct_statfs(const char *path, struct statfs *status);
void correct_fstatfs(int fd, struct statfs *status);
/* Correct the result of a successful readlink. */
long correct_link(const char *path, char *target, size_t size, long length);

#endif
