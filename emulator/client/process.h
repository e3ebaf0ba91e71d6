/* What the client must know of the process that it is in. */
#ifndef V4L2_MOCK_PROCESS_H
#define V4L2_MOCK_PROCESS_H

#include "prelude.h"

/* At the start, and in a forked child. */
void adopt_memory(void);
/* False in a child that shares or copied our memory without fork(): after vfork() or a raw clone(). */
bool memory_is_ours(void);
/* As open() and exec would judge it, by the effective IDs and capabilities, where the kernel can say. */
bool may_access(const char *path, int mode);
uint64_t random_number(void);
/* Random, kept across fork() and new after exec(). */
uint64_t image_number(void);

#define DESCRIPTOR_PATH_SIZE 32
/* Its name in /proc. Returns `path`. */
char *descriptor_path(int fd, char path[DESCRIPTOR_PATH_SIZE]);
/* The number at the end of such a name. */
int descriptor_named(const char *path);
/* What `fd` is open on, as /proc has it. The length, or a negative errno. */
long descriptor_target(int fd, char *target, size_t size);

/* The file that the loader has loaded, which /proc/self/exe must seem to be. NULL without a loader. */
extern const char *own_program;
bool names_own_program(const char *path);

#endif
