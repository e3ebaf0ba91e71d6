#include "node.h"

#include <limits.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "channel.h"
#include "process.h"
#include "raw_syscall.h"
#include "wire.h"

#define REQUEST_IN (1U << 30)
#define REQUEST_OUT (2U << 30)
#define REQUEST_SIZE(request) ((request) >> 16 & 0x3fff)
#define DMA_BUF_IOCTL_SYNC 0x40086200U
#define LONGEST_TRANSFER 0x7ffff000

/* The kernel answers these for every file, before any driver. */
static bool is_generic(unsigned int request)
{
	return request == FIONBIO || request == FIOCLEX || request == FIONCLEX;
}

/* An exported buffer is a memfd, whose memory needs no synchronising. */
static bool is_exported_buffer(int fd)
{
	char target[64];

	return descriptor_target(fd, target, sizeof(target)) > 0 && starts_with(target, "/memfd:v4l2-mock-buffer");
}

static long take_exported(const struct call *call)
{
	if (call->file < 0)
		return -EMFILE;
	if (!(call->message.flags & O_CLOEXEC))
		SYS(fcntl, call->file, F_SETFD, 0);
	memcpy((char *)call->argument + call->message.offset, &call->file, sizeof(int));
	return call->message.value;
}

bool node_ioctl(int fd, unsigned int request, void *argument, long *result)
{
	struct handle handle;
	struct call call = {
		.message = { .kind = WIRE_IOCTL, .value = request, .address = (uintptr_t)argument },
		.argument = argument,
		.size_in = request & REQUEST_IN ? REQUEST_SIZE(request) : 0,
		.size_out = request & REQUEST_OUT ? REQUEST_SIZE(request) : 0,
	};
	char type = (char)(request >> 8);

	*result = 0;
	/* A V4L2 or media request is worth a look, even at a number that came by a way that we do not see. */
	if (is_generic(request) || !(type == 'V' || type == '|' ? identify(fd, &handle) : is_handle(fd, &handle)))
		return request == DMA_BUF_IOCTL_SYNC && is_exported_buffer(fd);
	*result = exchange(&handle, &call);
	if (*result >= 0 && call.message.offset && call.message.offset + sizeof(int) <= call.size_out)
		*result = take_exported(&call);
	else if (*result >= 0 && call.file >= 0)
		SYS(close, call.file);
	return true;
}

long node_transfer(const struct handle *handle, int kind, const void *buffer, size_t size)
{
	struct call call = {
		.message = {
			.kind = (uint32_t)kind,
			.address = (uintptr_t)buffer,
			.length = size < LONGEST_TRANSFER ? size : LONGEST_TRANSFER,
		},
		.cancellable = true,
	};

	return exchange(handle, &call);
}

long node_transfer_parts(const struct handle *handle, int kind, const struct iovec *parts, int count)
{
	long total = 0;

	if (count < 0 || count > IOV_MAX)
		return -EINVAL;
	if (count && !parts)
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

long node_memory(const struct handle *handle, size_t length, int protection, int flags, off_t offset)
{
	struct call call = {
		.message = {
			.kind = WIRE_MMAP,
			.value = protection,
			.address = (unsigned int)flags,
			.length = length,
			.offset = (uint64_t)offset,
		},
	};
	long result = !length || offset % getpagesize() ? -EINVAL : exchange(handle, &call);

	return result < 0 ? result : call.file < 0 ? -ENOMEM : call.file;
}

int node_poll(const struct handle *handle, int wanted, int *watch)
{
	struct call call = { .message = { .kind = WIRE_POLL, .value = wanted & 0xffff, .length = watch != NULL } };
	long events = exchange(handle, &call);

	if (watch)
		*watch = events < 0 ? -1 : call.file;
	if (events == -EBADF)
		return POLLNVAL;
	if (events < 0)
		events = events == -ENODEV ? POLLERR | POLLHUP | POLLPRI : POLLERR;
	return (int)events & (wanted | POLLERR | POLLHUP);
}
