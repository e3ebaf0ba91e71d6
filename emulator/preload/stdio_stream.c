#include "stdio_stream.h"

#include "../client/descriptor.h"
#include "../client/handle.h"
#include "../client/node.h"
#include "../client/raw_syscall.h"
#include "../client/wire.h"
#include "interpose.h"

#define DESCRIPTOR_IN_GLIBCS_FILE 112	/* an offset that its ABI fixes */

static ssize_t stream_transfer(void *cookie, int kind, const char *buffer, size_t size)
{
	struct handle handle;

	return finish(identify((int)(intptr_t)cookie, &handle) ? node_transfer(&handle, kind, buffer, size) : -EBADF);
}

static ssize_t stream_read(void *cookie, char *buffer, size_t size)
{
	return stream_transfer(cookie, WIRE_READ, buffer, size);
}

static ssize_t stream_write(void *cookie, const char *buffer, size_t size)
{
	size_t done = 0;
	ssize_t moved;

	while (done < size && (moved = stream_transfer(cookie, WIRE_WRITE, buffer + done, size - done)) > 0)
		done += (size_t)moved;
	return (ssize_t)done;
}

static int stream_seek(void *cookie, off_t *offset, int whence)
{
	(void)cookie, (void)offset, (void)whence;
	return (int)finish(-ESPIPE);
}

static int stream_close(void *cookie)
{
	struct handle handle;

	return (int)finish(identify((int)(intptr_t)cookie, &handle) ? close_handle(&handle) : -EBADF);
}

/* musl's streams have either a descriptor or functions of their own, and programs mostly want the first. */
FILE *open_stream(int fd, const char *mode)
{
	cookie_io_functions_t functions = { stream_read, stream_write, stream_seek, stream_close };
	FILE *stream;

	if (!is_glibc())
		return NEXT(fdopen)(fd, mode);
	if ((stream = fopencookie((void *)(intptr_t)fd, mode, functions)))
		memcpy((char *)stream + DESCRIPTOR_IN_GLIBCS_FILE, &fd, sizeof(fd));	/* for fileno() */
	return stream;
}
