#include "calls_on_descriptors.h"

#include <sys/mman.h>

#include "descriptor.h"
#include "environment.h"
#include "host.h"
#include "inode.h"
#include "locks.h"
#include "node.h"
#include "wire.h"

long on_ioctl(long number, const long a[6])
{
	long result;

	return answer_ioctl((int)a[0], (unsigned int)a[1], (void *)a[2], &result) ? result
										  : sleep_in(PLAINLY, number, a);
}

long on_read(long number, const long a[6])
{
	long result;

	return answer_read((int)a[0], (void *)a[1], (size_t)a[2], &result) ? result : sleep_in(PLAINLY, number, a);
}

/* The other ways to read and write. */
long on_transfer(long number, const long a[6])
{
	bool reads = number == SYS_pread64 || number == SYS_readv || number == SYS_preadv || number == SYS_preadv2;
	bool in_one_piece = number == SYS_write || number == SYS_pread64 || number == SYS_pwrite64;
	bool has_flags = number == SYS_preadv2 || number == SYS_pwritev2;
	bool has_offset = number != SYS_write && number != SYS_readv && number != SYS_writev &&
			  !(has_flags && a[3] == -1);
	int kind = reads ? WIRE_READ : WIRE_WRITE;
	struct handle handle;
	long refusal;

	if (!is_handle((int)a[0], &handle))
		return sleep_in(PLAINLY, number, a);
	if ((has_offset && (refusal = node_refuses_offset(&handle, a[3]))) ||
	    (has_flags && (refusal = node_refuses_flags((int)a[5]))))
		return refusal;
	return in_one_piece ? node_transfer(&handle, kind, (void *)a[1], (size_t)a[2])
			    : node_transfer_parts(&handle, kind, (void *)a[1], (int)a[2]);
}

/* sendfile(), splice() and ftruncate(). EINVAL makes programs fall back to read(). */
long on_what_nodes_lack(long number, const long a[6])
{
	long other = number == SYS_sendfile ? a[1] : number == SYS_splice ? a[2] : -1;
	struct handle handle;

	return is_handle((int)a[0], &handle) || is_handle((int)other, &handle) ? -EINVAL : sleep_in(PLAINLY, number, a);
}

long on_lseek(long number, const long a[6])
{
	struct handle handle;

	return is_handle((int)a[0], &handle) ? node_seek(&handle, a[1], (int)a[2]) : kernel_call_with(number, a);
}

static long map(struct mapping wanted)
{
	return SYS(mmap, wanted.address, wanted.length, wanted.protection, wanted.flags, wanted.fd, wanted.offset);
}

long on_mmap(long number, const long a[6])
{
	struct mapping wanted = { (void *)a[0], (size_t)a[1], (int)a[2], (int)a[3], (int)a[4], a[5] };
	struct handle handle;

	if (wanted.flags & MAP_ANONYMOUS || !is_handle(wanted.fd, &handle))
		return kernel_call_with(number, a);
	return node_map(&handle, wanted, map);
}

long on_fstat(long number, const long a[6])
{
	long result = kernel_call_with(number, a);

	if (!result)
		correct_stat(NULL, (int)a[0], (void *)a[1]);
	return result;
}

long on_fstatfs(long number, const long a[6])
{
	long result = kernel_call_with(number, a);

	if (!result)
		correct_fstatfs((int)a[0], (void *)a[1]);
	return result;
}

long on_flock(long number, const long a[6])
{
	long target = lock_target((int)a[0]);

	return target < 0 ? target : sleep_in(PLAINLY, number, (long[6]){ target, a[1], a[2] });
}

long on_fcntl(long number, const long a[6])
{
	int command = (int)a[1];

	return is_lock_command(command) ? on_flock(number, a)
					: after_fcntl((int)a[0], command, kernel_call_with(number, a));
}

long on_close(long number, const long a[6])
{
	struct handle handle;

	if ((int)a[0] == NO_MORE_DEVICES)
		forget_root();
	return is_handle((int)a[0], &handle) ? close_handle(&handle) : kernel_call_with(number, a);
}

long on_new_descriptor(long number, const long a[6])
{
	return arrived(kernel_call_with(number, a));
}

/* dup2() and dup3(). */
long on_dup_to(long number, const long a[6])
{
	struct handle old;

	if ((int)a[0] != (int)a[1] && is_handle((int)a[1], &old))
		return replace_handle((int)a[0], &old, number == SYS_dup3 ? (int)a[2] : 0);
	return on_new_descriptor(number, a);
}
