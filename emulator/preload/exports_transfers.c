/* libc's functions that read, write, seek and truncate. */
#include "interpose.h"

#include <sys/sendfile.h>

#include "../client/descriptor.h"
#include "../client/handle.h"
#include "../client/node.h"
#include "../client/raw_syscall.h"
#include "../client/wire.h"

/* What programs built with _FORTIFY_SOURCE call. */
ssize_t __read_chk(int fd, void *buffer, size_t size, size_t room);
ssize_t __pread_chk(int fd, void *buffer, size_t size, off_t offset, size_t room);

EXPORT ssize_t read(int fd, void *buffer, size_t size)
{
	long result;

	return answer_read(fd, buffer, size, &result) ? finish(result) : NEXT(read)(fd, buffer, size);
}

EXPORT ssize_t __read_chk(int fd, void *buffer, size_t size, size_t room)
{
	long result;

	return size <= room && answer_read(fd, buffer, size, &result) ? finish(result)
								      : NEXT(__read_chk)(fd, buffer, size, room);
}

EXPORT ssize_t write(int fd, const void *buffer, size_t size)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer(&handle, WIRE_WRITE, buffer, size))
				      : NEXT(write)(fd, buffer, size);
}

static long transfer_at(const struct handle *handle, int kind, const void *buffer, size_t size, off_t offset)
{
	long refusal = node_refuses_offset(handle, offset);

	return finish(refusal ? refusal : node_transfer(handle, kind, buffer, size));
}

EXPORT ssize_t pread(int fd, void *buffer, size_t size, off_t offset)
{
	struct handle handle;

	return is_handle(fd, &handle) ? transfer_at(&handle, WIRE_READ, buffer, size, offset)
				      : NEXT(pread)(fd, buffer, size, offset);
}
ALIAS(pread64, pread);

EXPORT ssize_t __pread_chk(int fd, void *buffer, size_t size, off_t offset, size_t room)
{
	struct handle handle;

	return size <= room && is_handle(fd, &handle) ? transfer_at(&handle, WIRE_READ, buffer, size, offset)
						      : NEXT(__pread_chk)(fd, buffer, size, offset, room);
}
ALIAS(__pread64_chk, __pread_chk);

EXPORT ssize_t pwrite(int fd, const void *buffer, size_t size, off_t offset)
{
	struct handle handle;

	return is_handle(fd, &handle) ? transfer_at(&handle, WIRE_WRITE, buffer, size, offset)
				      : NEXT(pwrite)(fd, buffer, size, offset);
}
ALIAS(pwrite64, pwrite);

EXPORT ssize_t readv(int fd, const struct iovec *parts, int count)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer_parts(&handle, WIRE_READ, parts, count))
				      : NEXT(readv)(fd, parts, count);
}

EXPORT ssize_t writev(int fd, const struct iovec *parts, int count)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_transfer_parts(&handle, WIRE_WRITE, parts, count))
				      : NEXT(writev)(fd, parts, count);
}

static long transfer_parts_at(const struct handle *handle, int kind, const struct iovec *parts, int count, off_t offset)
{
	long refusal = node_refuses_offset(handle, offset);

	return finish(refusal ? refusal : node_transfer_parts(handle, kind, parts, count));
}

EXPORT ssize_t preadv(int fd, const struct iovec *parts, int count, off_t offset)
{
	struct handle handle;

	return is_handle(fd, &handle) ? transfer_parts_at(&handle, WIRE_READ, parts, count, offset)
				      : NEXT(preadv)(fd, parts, count, offset);
}
ALIAS(preadv64, preadv);

EXPORT ssize_t pwritev(int fd, const struct iovec *parts, int count, off_t offset)
{
	struct handle handle;

	return is_handle(fd, &handle) ? transfer_parts_at(&handle, WIRE_WRITE, parts, count, offset)
				      : NEXT(pwritev)(fd, parts, count, offset);
}
ALIAS(pwritev64, pwritev);

/* An offset of -1 asks for the file's own position. */
static long transfer_with_flags(const struct handle *handle, int kind, const struct iovec *parts, int count,
				off_t offset, int flags)
{
	long refusal = offset == -1 ? 0 : node_refuses_offset(handle, offset);

	refusal = refusal ? refusal : node_refuses_flags(flags);
	return finish(refusal ? refusal : node_transfer_parts(handle, kind, parts, count));
}

EXPORT ssize_t preadv2(int fd, const struct iovec *parts, int count, off_t offset, int flags)
{
	struct handle handle;

	if (is_handle(fd, &handle))
		return transfer_with_flags(&handle, WIRE_READ, parts, count, offset, flags);
	return NEXT_OR(preadv2, SYS(preadv2, fd, parts, count, offset, 0, flags), fd, parts, count, offset, flags);
}
ALIAS(preadv64v2, preadv2);

EXPORT ssize_t pwritev2(int fd, const struct iovec *parts, int count, off_t offset, int flags)
{
	struct handle handle;

	if (is_handle(fd, &handle))
		return transfer_with_flags(&handle, WIRE_WRITE, parts, count, offset, flags);
	return NEXT_OR(pwritev2, SYS(pwritev2, fd, parts, count, offset, 0, flags), fd, parts, count, offset, flags);
}
ALIAS(pwritev64v2, pwritev2);

EXPORT off_t lseek(int fd, off_t offset, int whence)
{
	struct handle handle;

	return is_handle(fd, &handle) ? finish(node_seek(&handle, offset, whence)) : NEXT(lseek)(fd, offset, whence);
}
ALIAS(lseek64, lseek);

EXPORT int ftruncate(int fd, off_t length)
{
	struct handle handle;

	return is_handle(fd, &handle) ? (int)finish(-EINVAL) : NEXT(ftruncate)(fd, length);
}
ALIAS(ftruncate64, ftruncate);

/* V4L2 nodes cannot splice. EINVAL makes programs fall back to read(), where a socket would say "end of file". */
EXPORT ssize_t sendfile(int to, int from, off_t *offset, size_t size)
{
	struct handle handle;

	return is_handle(to, &handle) || is_handle(from, &handle) ? finish(-EINVAL)
								  : NEXT(sendfile)(to, from, offset, size);
}
ALIAS(sendfile64, sendfile);

EXPORT ssize_t splice(int from, off_t *from_offset, int to, off_t *to_offset, size_t size, unsigned int flags)
{
	struct handle handle;

	if (is_handle(to, &handle) || is_handle(from, &handle))
		return finish(-EINVAL);
	return NEXT(splice)(from, from_offset, to, to_offset, size, flags);
}
