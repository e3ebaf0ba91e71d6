/* The few functions of libc that the client uses. The process's libc, and its thread-local memory, are the program's. */
#ifndef V4L2_MOCK_LIBC_H
#define V4L2_MOCK_LIBC_H

#include "../client/prelude.h"

extern size_t page_size;

#endif
