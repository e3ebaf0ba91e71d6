#include "private_fd.h"

#include <sys/resource.h>
#include <sys/stat.h>

#include "raw_syscall.h"

int move_aside(int fd)
{
	struct rlimit limit = { 0 };
	long moved;

	SYS(prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
	moved = SYS(fcntl, fd, F_DUPFD_CLOEXEC, limit.rlim_cur < 2048 ? limit.rlim_cur / 2 : 1024);
	if (moved < 0)
		return fd;
	SYS(close, fd);
	return (int)moved;
}

static uint64_t inode_of(int fd)
{
	struct stat status = { 0 };

	return SYS(fstat, fd, &status) ? 0 : status.st_ino ^ (uint64_t)status.st_dev << 40;
}

struct kept keep_in_place(int fd)
{
	return (struct kept){ fd, inode_of(fd) };
}

struct kept keep(int fd)
{
	return keep_in_place(move_aside(fd));
}

bool still_kept(struct kept kept)
{
	return kept.inode && inode_of(kept.fd) == kept.inode;
}

void let_go(struct kept kept)
{
	if (still_kept(kept))
		SYS(close, kept.fd);
}
