#include "node.h"

#include <limits.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "allocator.h"
#include "call.h"
#include "dma_buf.h"
#include "host.h"
#include "user_memory.h"
#include "wire.h"

#define LONGEST_TRANSFER 0x7ffff000

static long take_exported(const struct call *call)
{
	if (call->file < 0)
		return -EMFILE;
	if (!(call->message.flags & O_CLOEXEC))
		SYS(fcntl, call->file, F_SETFD, 0);
	arrived(call->file);
	memcpy((char *)call->argument + call->message.offset, &call->file, sizeof(int));
	return call->message.value;
}

/* No node sends SIGIO, so it can only be turned off. */
static long set_async(const void *argument)
{
	int on;

	return copy_from_user(&on, argument, sizeof(on)) ? -EFAULT : on ? -ENOTTY : 0;
}

long node_ioctl(const struct handle *handle, unsigned int request, void *argument)
{
	struct call call = {
		.message = { .kind = WIRE_IOCTL, .value = request, .address = (uintptr_t)argument },
		.argument = argument,
		.size_in = request & REQUEST_IN ? REQUEST_SIZE(request) : 0,
		.size_out = request & REQUEST_OUT ? REQUEST_SIZE(request) : 0,
	};
	long result;

	if (request == FIOASYNC)
		return set_async(argument);
	if (handle->kind != NODE)
		return (is_dma_buf(handle) ? dma_buf_ioctl : allocator_ioctl)(handle, request, argument);
	if ((result = exchange(handle, &call)) == NO_LONGER_OURS)
		return SYS(ioctl, handle->fd, request, argument);
	/* A bad pointer stops the request here, but the kernel would first have found the node gone. */
	if (result == -EFAULT && node_poll(handle, 0) & POLLHUP)
		return handle->major == WIRE_MEDIA_MAJOR ? -EIO : -ENODEV;
	if (result >= 0 && call.message.offset && call.message.offset + sizeof(int) <= call.size_out)
		return take_exported(&call);
	if (result >= 0 && call.file >= 0)
		SYS(close, call.file);
	return result;
}

long node_transfer(const struct handle *handle, int kind, const void *buffer, size_t size)
{
	struct call call = {
		.message = {
			.kind = (uint32_t)kind,
			.address = (uintptr_t)buffer,
			.length = size < LONGEST_TRANSFER ? size : LONGEST_TRANSFER,
		},
		.manner = BY_LIBC,
	};
	long result = handle->kind == NODE ? exchange(handle, &call) : dma_buf_transfer(handle, kind == WIRE_WRITE);

	if (result != NO_LONGER_OURS)
		return result;
	return kind == WIRE_WRITE ? SYS(write, handle->fd, buffer, size) : SYS(read, handle->fd, buffer, size);
}

long node_transfer_parts(const struct handle *handle, int kind, const struct iovec *parts, int count)
{
	long total = 0;

	if (count < 0 || count > IOV_MAX)
		return -EINVAL;
	if (!is_readable(parts, (size_t)count * sizeof(*parts)))
		return -EFAULT;
	for (; count--; parts++) {
		long moved = parts->iov_len ? node_transfer(handle, kind, parts->iov_base, parts->iov_len) : 0;

		if (moved < 0)
			return total ? total : moved;
		total += moved;
		if ((size_t)moved < parts->iov_len)
			break;
	}
	return total;
}

long node_refuses_offset(const struct handle *handle, off_t offset)
{
	return offset < 0 ? -EINVAL : is_dma_buf(handle) || handle->kind == HEAP ? -ESPIPE : 0;
}

/* A file with no more than read() and write() takes no flag but RWF_HIPRI, which is 1. */
long node_refuses_flags(int flags)
{
	return flags & ~1 ? -EOPNOTSUPP : 0;
}

long node_seek(const struct handle *handle, off_t offset, int whence)
{
	return is_dma_buf(handle) ? dma_buf_seek(handle, offset, whence) : handle->access == O_PATH ? -EBADF : -ESPIPE;
}

long node_map(const struct handle *handle, struct mapping wanted, mapper *map)
{
	struct call call = {
		.message = {
			.kind = WIRE_MMAP,
			.value = wanted.protection,
			.address = (unsigned int)wanted.flags,
			.length = wanted.length,
			.offset = (uint64_t)wanted.offset,
		},
	};
	long result;

	if (!wanted.length || wanted.offset % getpagesize())
		return -EINVAL;
	if (handle->kind != NODE)
		return is_dma_buf(handle) ? dma_buf_map(handle, wanted, map) : -ENODEV;
	if ((result = exchange(handle, &call)) == NO_LONGER_OURS)
		return -EBADF;
	if (result < 0 || call.file < 0)
		return result < 0 ? result : -ENOMEM;
	wanted.fd = call.file;
	wanted.offset = 0;
	result = map(wanted);
	SYS(close, call.file);
	return result;
}

struct wait_start *new_wait(const struct timespec *timeout, struct wait_start *start)
{
	bool has_limit = timeout && timeout->tv_sec <= INT32_MAX;

	start->time_limit = has_limit ? (uint64_t)(timeout->tv_sec * 1000000000 + timeout->tv_nsec) : 0;
	start->error = 0;
	start->told = 0;
	return has_limit && !start->time_limit ? NULL : start;
}

/* Whether the handle's node has yet to be told of the wait. From now on it counts as told. */
static bool is_news_to(const struct handle *handle, struct wait_start *start)
{
	uint32_t number = handle->major << 20 | handle->minor;

	for (size_t i = 0; i < start->told; i++)
		if (start->nodes[i] == number)
			return false;
	if (start->told < COUNT(start->nodes))
		start->nodes[start->told++] = number;
	return true;
}

static long exchange_at_start(const struct handle *handle, struct call *call, struct wait_start *start, int mark)
{
	long result;

	call->message.address = (uint64_t)mark;
	call->message.offset = start->time_limit;
	if ((result = exchange(handle, call)) >= 0 && !start->error)
		start->error = -(long)call->message.address;
	return result;
}

void node_begin_wait(const struct handle *handle, struct wait_start *start)
{
	if (handle->kind == NODE && is_news_to(handle, start))
		exchange_at_start(handle, &(struct call){ .message.kind = WIRE_POLL }, start, WIRE_WAIT_ONLY_BEGINS);
}

int node_watch(const struct handle *handle, int wanted, int *watch, struct wait_start *start)
{
	uint64_t kind_of_watch = !watch ? 0 : wanted & POLL_FOR_A_SET ? 2 : 1;
	struct call call = { .message = { .kind = WIRE_POLL, .value = wanted & 0xffff, .length = kind_of_watch } };
	long events;

	if (handle->kind != NODE)
		return dma_buf_poll(wanted, watch);
	if (start && is_news_to(handle, start))
		events = exchange_at_start(handle, &call, start, WIRE_WAIT_BEGINS);
	else
		events = exchange(handle, &call);
	if (watch)
		*watch = events < 0 ? -1 : call.file;
	if (events == -EBADF || events == NO_LONGER_OURS)
		return POLLNVAL;
	if (events < 0)
		events = events == -ENODEV ? POLLERR | POLLHUP | POLLPRI : POLLERR;
	return (int)events & (wanted | POLLERR | POLLHUP);
}

int node_poll(const struct handle *handle, int wanted)
{
	return node_watch(handle, wanted, NULL, NULL);
}
