/* syscall(), through which libv4l2 and some language runtimes reach the kernel. */
#include "interpose.h"

#include <stdarg.h>
#include <sys/mman.h>

#include "descriptor.h"
#include "epoll.h"
#include "handle.h"
#include "inode.h"
#include "inotify.h"
#include "locks.h"
#include "node.h"
#include "overlay.h"
#include "poll_select.h"
#include "raw_syscall.h"
#include "timeout.h"
#include "wire.h"

static long pass_on(long number, const long a[6])
{
	return kernel_call(number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

static long open_at(int dirfd, const char *path, int flags, long mode)
{
	struct place place;

	locate(&place, dirfd, path, !(flags & O_NOFOLLOW));
	return place.inside ? open_inside(&place, flags) : SYS(openat, dirfd, place.path, flags, mode);
}

static long statx_at(const long a[6])
{
	struct place place;
	long result;

	locate(&place, (int)a[0], (const char *)a[1], !(a[2] & AT_SYMLINK_NOFOLLOW));
	if (!(result = SYS(statx, a[0], place.path, a[2], a[3], a[4])))
		correct_statx(&place, (int)a[0], (void *)a[4]);
	return result;
}

static long map(const struct handle *handle, const long a[6])
{
	off_t offset = a[5];
	long file = node_memory(handle, (size_t)a[1], (int)a[2], (int)a[3], &offset), result;

	if (file < 0)
		return file;
	result = SYS(mmap, a[0], a[1], a[2], a[3], file, offset);
	SYS(close, file);
	return result;
}

static long lock(long number, const long a[6])
{
	long target = lock_target((int)a[0]);

	return target < 0 ? target : kernel_call(number, target, a[1], a[2], 0, 0, 0);
}

static long collect(const long a[6], const struct timespec *timeout, long mask)
{
	int saved = errno, count = epoll_collect((int)a[0], (void *)a[1], (int)a[2], timeout, (const sigset_t *)mask);
	long result = count < 0 ? -errno : count;

	errno = saved;
	return result;
}

static long with_path(long number, const long a[6])
{
	switch (number) {
#ifdef SYS_open
	case SYS_open:
		return open_at(AT_FDCWD, (const char *)a[0], (int)a[1], a[2]);
	case SYS_stat:
	case SYS_lstat:
		return stat_at(AT_FDCWD, (const char *)a[0], (void *)a[1], number == SYS_stat ? 0 : AT_SYMLINK_NOFOLLOW);
#endif
	case SYS_openat:
		return open_at((int)a[0], (const char *)a[1], (int)a[2], a[3]);
	case SYS_newfstatat:
		return stat_at((int)a[0], (const char *)a[1], (void *)a[2], (int)a[3]);
	case SYS_statx:
		return statx_at(a);
	case SYS_inotify_add_watch:
		return watcher_add((int)a[0], (const char *)a[1], (uint32_t)a[2]);
	}
	return pass_on(number, a);
}

static long waiting(long number, const long a[6])
{
	fd_set *const sets[] = { (fd_set *)a[1], (fd_set *)a[2], (fd_set *)a[3] };
	struct pollfd *fds = (struct pollfd *)a[0];
	struct timespec time;

	switch (number) {
#ifdef SYS_poll
	case SYS_poll:
		if (polls_a_handle(fds, (unsigned int)a[1]))
			return poll_with_handles(fds, (unsigned int)a[1], from_milliseconds((int)a[2], &time), NULL);
		break;
	case SYS_select:
		if (selects_a_handle((int)a[0], sets))
			return select_with_timeval((int)a[0], sets, (void *)a[4]);
		break;
	case SYS_epoll_wait:
		return collect(a, from_milliseconds((int)a[3], &time), 0);
#endif
	case SYS_ppoll:
		if (polls_a_handle(fds, (unsigned int)a[1]))
			return poll_with_handles(fds, (unsigned int)a[1], (void *)a[2], (const sigset_t *)a[3]);
		break;
	case SYS_pselect6:
		if (selects_a_handle((int)a[0], sets))
			return select_with_handles((int)a[0], sets, (void *)a[4], a[5] ? *(const sigset_t **)a[5] : NULL);
		break;
	case SYS_epoll_pwait:
		return collect(a, from_milliseconds((int)a[3], &time), a[4]);
#ifdef SYS_epoll_pwait2
	case SYS_epoll_pwait2:
		return collect(a, (void *)a[3], a[4]);
#endif
	}
	return with_path(number, a);
}

static long dispatch(long number, const long a[6])
{
	struct handle handle;
	int fd = (int)a[0];
	long result;

	switch (number) {
	case SYS_ioctl:
		if (answer_ioctl(fd, (unsigned int)a[1], (void *)a[2], &result))
			return result;
		break;
	case SYS_read:
		if (answer_read(fd, (void *)a[1], (size_t)a[2], &result))
			return result;
		break;
	case SYS_pread64:
		if (is_handle(fd, &handle))
			return node_transfer(&handle, WIRE_READ, (void *)a[1], (size_t)a[2]);
		break;
	case SYS_write:
	case SYS_pwrite64:
		if (is_handle(fd, &handle))
			return node_transfer(&handle, WIRE_WRITE, (void *)a[1], (size_t)a[2]);
		break;
	case SYS_readv:
	case SYS_preadv:
		if (is_handle(fd, &handle))
			return node_transfer_parts(&handle, WIRE_READ, (void *)a[1], (int)a[2]);
		break;
	case SYS_writev:
	case SYS_pwritev:
		if (is_handle(fd, &handle))
			return node_transfer_parts(&handle, WIRE_WRITE, (void *)a[1], (int)a[2]);
		break;
	case SYS_lseek:
		if (is_handle(fd, &handle))
			return node_seek(&handle, a[1], (int)a[2]);
		break;
	case SYS_mmap:
		if (!(a[3] & MAP_ANONYMOUS) && is_handle((int)a[4], &handle))
			return map(&handle, a);
		break;
	case SYS_close:
		if (is_handle(fd, &handle))
			return close_handle(&handle);
		break;
	case SYS_epoll_ctl:
		if (is_handle((int)a[2], &handle))
			return epoll_change(fd, (int)a[1], &handle, (void *)a[3]);
		break;
	case SYS_fstat:
		if (!(result = pass_on(number, a)))
			correct_stat(NULL, fd, (void *)a[1]);
		return result;
	case SYS_fcntl:
		return is_lock_command((int)a[1]) ? lock(number, a) : after_fcntl(fd, (int)a[1], pass_on(number, a));
#ifdef SYS_inotify_init
	case SYS_inotify_init:
#endif
	case SYS_inotify_init1:
		return watcher_made(pass_on(number, a));
	case SYS_flock:
		return lock(number, a);
	case SYS_recvmsg:
		if ((result = pass_on(number, a)) >= 0)
			received((void *)a[1]);
		return result;
#ifdef SYS_dup2
	case SYS_dup2:
#endif
	case SYS_dup3:
		if (fd != (int)a[1] && is_handle((int)a[1], &handle))
			return replace_handle(fd, &handle, number == SYS_dup3 ? (int)a[2] : 0);
		return arrived(pass_on(number, a));
#ifdef SYS_pidfd_getfd
	case SYS_pidfd_getfd:
#endif
	case SYS_dup:
		return arrived(pass_on(number, a));
	}
	return waiting(number, a);
}

/* Like libc's, it reads six arguments however many there are. */
EXPORT __attribute__((no_sanitize_address)) long syscall(long number, ...)
{
	va_list arguments;
	long a[6];

	va_start(arguments, number);
	for (int i = 0; i < 6; i++)
		a[i] = va_arg(arguments, long);
	va_end(arguments);
	return finish(dispatch(number, a));
}
