#include "allocator.h"

#include "process.h"
#include "raw_syscall.h"
#include "udmabuf.h"
#include "user_memory.h"
#include "wire.h"

#define SEALABLE_MEMFD 3	/* MFD_CLOEXEC | MFD_ALLOW_SEALING */
#define SYSTEM_HEAP_SIZE (4ULL << 30)
#define CMA_HEAP_SIZE (512ULL << 20)

/* The kernel's struct dma_heap_allocation_data. */
struct allocation {
	uint64_t length;
	uint32_t fd, fd_flags;
	uint64_t heap_flags;
};

/* Make a memfd as the server does for EXPBUF. It is opened again, since only open() can limit its access. */
static long new_heap_buffer(uint64_t size, int flags)
{
	long fd = SYS(memfd_create, HEAP_BUFFER_NAME, SEALABLE_MEMFD), opened = -1;
	char path[DESCRIPTOR_PATH_SIZE];

	if (fd < 0)
		return fd;
	if (SYS(ftruncate, fd, size) || SYS(fcntl, fd, F_ADD_SEALS, BUFFER_SEALS) ||
	    (opened = SYS(openat, AT_FDCWD, descriptor_path((int)fd, path), flags | O_CLOEXEC)) < 0) {
		SYS(close, fd);
		return opened == -EMFILE ? opened : -ENOMEM;
	}
	SYS(lseek, opened, random_number() >> 2, SEEK_SET);
	SYS(dup3, opened, fd, flags & O_CLOEXEC);
	SYS(close, opened);
	return arrived(fd);
}

/* A heap looks only at a request's number, and takes its argument at any size. */
static long heap_ioctl(const struct handle *heap, unsigned int request, void *argument)
{
	uint64_t last_of_page = (uint64_t)getpagesize() - 1, size;
	struct allocation asked = { 0 };
	size_t shared = REQUEST_SIZE(request) < sizeof(asked) ? REQUEST_SIZE(request) : sizeof(asked);
	long fd;

	if (request & 0xff)
		return -EINVAL;
	if (request & REQUEST_IN && copy_from_user(&asked, argument, shared))
		return -EFAULT;
	size = (asked.length + last_of_page) & ~last_of_page;
	if (asked.fd || asked.fd_flags & ~(uint32_t)(O_CLOEXEC | O_RDWR | O_WRONLY) || asked.heap_flags || !size)
		return -EINVAL;
	if (size > (strstr(heap->name, "cma") ? CMA_HEAP_SIZE : SYSTEM_HEAP_SIZE))
		return -ENOMEM;
	if ((fd = new_heap_buffer(size, (int)asked.fd_flags)) < 0)
		return fd;
	asked.fd = (uint32_t)fd;
	if (request & REQUEST_OUT && copy_to_user(argument, &asked, shared)) {
		SYS(close, fd);
		return -EFAULT;
	}
	return 0;
}

long allocator_ioctl(const struct handle *allocator, unsigned int request, void *argument)
{
	return allocator->kind == HEAP ? heap_ioctl(allocator, request, argument) : udmabuf_ioctl(request, argument);
}
