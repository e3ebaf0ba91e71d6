#include "descriptor.h"

#include <sys/ioctl.h>

#include "call.h"
#include "channel.h"
#include "epoll.h"
#include "locks.h"
#include "node.h"
#include "raw_syscall.h"
#include "uevent.h"
#include "wire.h"

/* The kernel sets it at every open() of a 64-bit program, and glibc defines it as 0 there. */
#ifdef __aarch64__
#define KERNEL_LARGEFILE 0400000
#else
#define KERNEL_LARGEFILE 0100000
#endif

static void before_closing(const struct handle *handle)
{
	withdraw_own_call();
	drop_posix_locks(handle);
}

static long after_closing(const struct handle *handle, long result)
{
	expect_restarts(handle);
	forget_if_ended(handle);
	retire_channels(handle);
	return result;
}

long close_handle(const struct handle *handle)
{
	before_closing(handle);
	return after_closing(handle, SYS(close, handle->fd));
}

long replace_handle(int fd, const struct handle *old, int flags)
{
	if (SYS(fcntl, fd, F_GETFD) < 0)
		return -EBADF;
	before_closing(old);
	return after_closing(old, duplicated(fd, SYS(dup3, fd, old->fd, flags)));
}

/* Other processes may be blocked on the handle too, and only the server knows them all. */
static void status_flags_changed(const struct handle *handle)
{
	if (handle->kind == NODE)
		exchange(handle, &(struct call){ .message = { .kind = WIRE_NEW_FLAGS } });
}

/* The flags that the kernel would show, from those of the socket or memfd. */
static long status_flags(const struct handle *handle, long own_flags)
{
	if (is_dma_buf(handle))
		return own_flags & ~KERNEL_LARGEFILE;
	if (handle->access == O_PATH)
		return O_PATH;
	return (own_flags & ~3L) | handle->access | KERNEL_LARGEFILE;
}

long after_fcntl(int fd, int command, long result)
{
	struct handle handle;

	if (command == F_DUPFD || command == F_DUPFD_CLOEXEC)
		return duplicated(fd, result);
	if (result < 0 || (command != F_GETFL && command != F_SETFL && command != F_SETFD) || !is_handle(fd, &handle))
		return result;
	if (command == F_GETFL)
		return status_flags(&handle, result);
	if (handle.kind != NODE)
		return result;
	if (command == F_SETFL && handle.access == O_PATH)
		return -EBADF;
	if (command == F_SETFL)
		status_flags_changed(&handle);
	else
		follow_close_on_exec(&handle);
	return result;
}

bool answer_ioctl(int fd, unsigned int request, void *argument, long *result)
{
	char type = (char)(request >> 8);
	struct handle handle;

	/* A V4L2, media or dma-buf request is worth a look, even at a number that came by a way that we do not see. */
	if (!(type == 'V' || type == '|' || type == 'b' ? identify(fd, &handle) : is_handle(fd, &handle)))
		return false;
	if (handle.access == O_PATH) {
		*result = -EBADF;
	} else if (request == FIONBIO) {
		*result = SYS(ioctl, fd, request, argument);
		status_flags_changed(&handle);
	} else if (request == FIOCLEX || request == FIONCLEX) {
		*result = SYS(ioctl, fd, request, argument);
		follow_close_on_exec(&handle);
	} else {
		*result = node_ioctl(&handle, request, argument);
	}
	return true;
}

bool read_if_ours(int fd, void *buffer, size_t size, long *result)
{
	struct handle handle;

	if (is_handle(fd, &handle))
		*result = node_transfer(&handle, WIRE_READ, buffer, size);
	else if (is_monitor(fd))
		*result = monitor_recvfrom(fd, buffer, size, 0, NULL, NULL);
	else if (has_twin(fd))
		*result = watcher_read(fd, buffer, size);
	else
		return false;
	return true;
}
