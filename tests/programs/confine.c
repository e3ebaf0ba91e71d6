/*
 * confine COMMAND...: run a command as a plain container would. It has no capabilities and no new
 * privileges, it can write only under /dev/shm, and the system calls that Docker denies by default give EPERM.
 * So does ptrace, as before Docker 19.03.
 */
#include "checks.h"

#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static const int denied[] = {
	SYS_unshare, SYS_setns, SYS_mount, SYS_umount2, SYS_pivot_root, SYS_open_tree, SYS_move_mount, SYS_fsopen,
	SYS_pidfd_getfd, SYS_process_vm_readv, SYS_process_vm_writev, SYS_ptrace, SYS_kcmp, SYS_bpf, SYS_keyctl,
	SYS_userfaultfd, SYS_io_uring_setup, SYS_perf_event_open, SYS_open_by_handle_at, SYS_mknodat,
};
#define DENIED (sizeof(denied) / sizeof(*denied))

static void make_read_only(void)
{
	struct { __u64 set, clear, propagation, user; } read_only = { 1 }, writable = { 0, 1 };

	if (unshare(CLONE_NEWNS) && unshare(CLONE_NEWUSER | CLONE_NEWNS))
		exit(77);
	CHECK(!mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) && !mount("/dev/shm", "/dev/shm", NULL, MS_BIND, NULL));
	CHECK(!syscall(SYS_mount_setattr, AT_FDCWD, "/", 0x8000 /* recursively */, &read_only, sizeof(read_only)));
	CHECK(!syscall(SYS_mount_setattr, AT_FDCWD, "/dev/shm", 0, &writable, sizeof(writable)));
}

int main(int count, char **arguments)
{
	struct sock_filter filter[2 * DENIED + 2] = { BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0) };
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3, 0 };
	struct __user_cap_data_struct none[2] = { 0 };

	CHECK(count > 1);
	make_read_only();
	for (size_t i = 0; i < DENIED; i++) {
		filter[2 * i + 1] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, denied[i], 0, 1);
		filter[2 * i + 2] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM);
	}
	filter[2 * DENIED + 1] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
	for (int capability = 0; !prctl(PR_CAPBSET_DROP, capability); capability++)
		;
	CHECK(!syscall(SYS_capset, &header, none) && !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
	CHECK(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ 2 * DENIED + 2, filter }));
	execvp(arguments[1], arguments + 1);
	return 127;
}
