#include "descriptor.h"

#include "channel.h"
#include "epoll.h"
#include "raw_syscall.h"

long close_handle(const struct handle *handle)
{
	long result = SYS(close, handle->fd);

	retire_channels(handle);
	forget_closed_handles();
	return result;
}

long after_fcntl(int fd, int command, long result)
{
	struct handle handle;

	if (command == F_DUPFD || command == F_DUPFD_CLOEXEC)
		return duplicated(fd, result);
	if (command == F_GETFL && result >= 0 && (result & 3) == O_RDWR && is_handle(fd, &handle))
		return (result & ~3L) | handle.access;
	return result;
}
