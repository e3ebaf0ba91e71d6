/* What the library must know of the process that it is in. */
#ifndef V4L2_MOCK_PROCESS_H
#define V4L2_MOCK_PROCESS_H

#include "prelude.h"

/* False in a child that shares or copied our memory without fork(): after vfork() or a raw clone(). */
bool memory_is_ours(void);
uint64_t random_number(void);
/* Random, kept across fork() and new after exec(). */
uint64_t image_number(void);
/* What `fd` is open on, as /proc has it. The length, or a negative errno. */
long descriptor_target(int fd, char *target, size_t size);

#endif
