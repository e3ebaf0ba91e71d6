/* stdio on a handle. libc's own reads and writes would go past us, so the stream gets functions of ours. */
#ifndef V4L2_MOCK_STDIO_STREAM_H
#define V4L2_MOCK_STDIO_STREAM_H

#include "../client/prelude.h"

#include <stdio.h>

/* The stream owns the descriptor. */
FILE *open_stream(int fd, const char *mode);

#endif
