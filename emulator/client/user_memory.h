/* Asking the kernel whether the program's memory can be used, so that a bad pointer is an error and not a crash. */
#ifndef V4L2_MOCK_USER_MEMORY_H
#define V4L2_MOCK_USER_MEMORY_H

#include "prelude.h"

/* Like pinning, this faults the pages in. It changes none of their bytes. */
bool is_writable(uint64_t address, uint64_t length);
/* The same, but where it can it spares the look at every page, which takes as long as filling them. */
bool frame_is_writable(uint64_t address, uint64_t length);
bool is_readable(const void *address, size_t length);
bool is_string(const char *text);
/* 0, or -EFAULT. */
long copy_from_user(void *to, const void *from, size_t size);
long copy_to_user(void *to, const void *from, size_t size);

#endif
