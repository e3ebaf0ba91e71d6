#include "system_call.h"

#include "calls_on_descriptors.h"
#include "calls_on_paths.h"
#include "calls_on_sockets.h"
#include "calls_that_wait.h"
#include "raw_syscall.h"
#include "trace_me.h"

static long (*const HANDLERS[SYSTEM_CALL_LIMIT])(long number, const long a[6]) = {
	[SYS_openat] = on_openat,
	[SYS_openat2] = on_openat2,
#ifdef SYS_renameat
	[SYS_renameat] = on_renameat,
#endif
	[SYS_renameat2] = on_renameat,
	[SYS_newfstatat] = on_fstatat,
	[SYS_statx] = on_statx,
	[SYS_statfs] = on_statfs,
	[SYS_faccessat] = on_faccessat,
	[SYS_faccessat2] = on_faccessat,
	[SYS_readlinkat] = on_readlinkat,
	[SYS_chdir] = on_path,
	[SYS_getxattr] = on_path,
	[SYS_lgetxattr] = on_path,
	[SYS_listxattr] = on_path,
	[SYS_llistxattr] = on_path,
	[SYS_getcwd] = on_getcwd,
	[SYS_getdents64] = on_getdents,
	[SYS_inotify_init1] = on_inotify_init,
	[SYS_inotify_add_watch] = on_inotify_add_watch,
	[SYS_execve] = on_execve,
	[SYS_execveat] = on_execveat,
	[SYS_chroot] = on_new_root,
	[SYS_pivot_root] = on_new_root,
	[SYS_ptrace] = on_ptrace,

	[SYS_ioctl] = on_ioctl,
	[SYS_read] = on_read,
	[SYS_pread64] = on_transfer,
	[SYS_readv] = on_transfer,
	[SYS_preadv] = on_transfer,
	[SYS_preadv2] = on_transfer,
	[SYS_write] = on_transfer,
	[SYS_pwrite64] = on_transfer,
	[SYS_writev] = on_transfer,
	[SYS_pwritev] = on_transfer,
	[SYS_pwritev2] = on_transfer,
	[SYS_sendfile] = on_what_nodes_lack,
	[SYS_splice] = on_what_nodes_lack,
	[SYS_ftruncate] = on_what_nodes_lack,
	[SYS_lseek] = on_lseek,
	[SYS_mmap] = on_mmap,
	[SYS_fstat] = on_fstat,
	[SYS_fstatfs] = on_fstatfs,
	[SYS_fcntl] = on_fcntl,
	[SYS_flock] = on_flock,
	[SYS_close] = on_close,
	[SYS_dup] = on_new_descriptor,
	[SYS_pidfd_getfd] = on_new_descriptor,
	[SYS_dup3] = on_dup_to,

	[SYS_socket] = on_socket,
	[SYS_bind] = on_bind,
	[SYS_getsockname] = on_getsockname,
	[SYS_setsockopt] = on_setsockopt,
	[SYS_getsockopt] = on_getsockopt,
	[SYS_recvfrom] = on_recvfrom,
	[SYS_recvmsg] = on_recvmsg,
	[SYS_recvmmsg] = on_recvmmsg,

	[SYS_ppoll] = on_ppoll,
	[SYS_pselect6] = on_pselect,
	[SYS_epoll_ctl] = on_epoll_ctl,
	[SYS_epoll_pwait] = on_epoll_wait,
	[SYS_epoll_pwait2] = on_epoll_wait,

#ifdef SYS_open	/* the older calls, which arm64 never had */
	[SYS_open] = on_older_path_call,
	[SYS_creat] = on_older_path_call,
	[SYS_rename] = on_older_path_call,
	[SYS_stat] = on_older_path_call,
	[SYS_lstat] = on_older_path_call,
	[SYS_readlink] = on_older_path_call,
	[SYS_access] = on_path,
	[SYS_inotify_init] = on_inotify_init,
	[SYS_dup2] = on_dup_to,
	[SYS_poll] = on_poll,
	[SYS_select] = on_select,
	[SYS_epoll_wait] = on_epoll_wait,
#endif
};

bool concerns_us(long number)
{
	return number >= 0 && number < SYSTEM_CALL_LIMIT && HANDLERS[number];
}

long answer_system_call(long number, const long a[6])
{
	return concerns_us(number) ? HANDLERS[number](number, a) : kernel_call_with(number, a);
}
