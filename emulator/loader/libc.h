/* The few functions of libc that the client uses. Any real libc, with its thread-local memory, is the program's. */
#ifndef V4L2_MOCK_LIBC_H
#define V4L2_MOCK_LIBC_H

#include "../client/prelude.h"

extern size_t page_size;

#endif
