#include "dma_buf.h"

#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "raw_syscall.h"
#include "udmabuf.h"
#include "user_memory.h"

#define IOCTL_SYNC 0x40086200U
#define IOCTL_SET_NAME_32 0x40046201U
#define IOCTL_SET_NAME_64 0x40086201U
#define SYNC_DIRECTIONS 3
#define SYNC_END 4

/* The memory needs no synchronising, so only the flags are checked. */
static long synchronise(const struct handle *buffer, const void *argument)
{
	uint64_t flags;

	if (copy_from_user(&flags, argument, sizeof(flags)))
		return -EFAULT;
	if (!(flags & SYNC_DIRECTIONS) || flags & ~(uint64_t)(SYNC_DIRECTIONS | SYNC_END))
		return -EINVAL;
	return buffer->kind == UDMABUF ? udmabuf_synchronise(buffer, flags & SYNC_END) : 0;
}

long dma_buf_ioctl(const struct handle *buffer, unsigned int request, void *argument)
{
	char first;

	if (request == IOCTL_SET_NAME_32 || request == IOCTL_SET_NAME_64)
		return copy_from_user(&first, argument, 1);
	return request == IOCTL_SYNC ? synchronise(buffer, argument) : -ENOTTY;
}

long dma_buf_transfer(const struct handle *buffer, bool writing)
{
	return buffer->access == (writing ? O_RDONLY : O_WRONLY) ? -EBADF : -EINVAL;
}

off_t dma_buf_size(const struct handle *buffer)
{
	struct stat status = { 0 };

	SYS(fstat, buffer->fd, &status);
	return buffer->kind == UDMABUF ? buffer->size : status.st_size;
}

/* An allocator's pages cannot be copied on write. */
long dma_buf_map(const struct handle *buffer, struct mapping wanted, mapper *map)
{
	off_t size = dma_buf_size(buffer);

	if (wanted.offset < 0 || wanted.offset > size || wanted.length > (size_t)(size - wanted.offset) ||
	    (buffer->kind != EXPORTED_BUFFER && !(wanted.flags & MAP_SHARED)))
		return -EINVAL;
	return buffer->kind == UDMABUF ? udmabuf_map(buffer, wanted, map) : map(wanted);
}

/* No fence is ever pending. An unconnected socket is always ready if it needs a peer, and otherwise never. */
int dma_buf_poll(int wanted, int *watch)
{
	int ready = wanted & (POLLIN | POLLOUT);

	if (watch)
		*watch = (int)SYS(socket, AF_UNIX, (ready ? SOCK_SEQPACKET : SOCK_DGRAM) | SOCK_CLOEXEC);
	return ready;
}

/* Seeking serves only to learn the size, and moves nothing. */
long dma_buf_seek(const struct handle *buffer, off_t offset, int whence)
{
	if (offset || (whence != SEEK_SET && whence != SEEK_END))
		return -EINVAL;
	return whence == SEEK_END ? dma_buf_size(buffer) : 0;
}
