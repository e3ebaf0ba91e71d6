/*
 * Handles: the descriptors that programs hold for our nodes.
 *
 * A handle is a socket whose own address says what it is. So it is recognised wherever it goes, after
 * dup(), exec() or SCM_RIGHTS, and no table of descriptors can fall out of step with the kernel's.
 *
 * Our dma-bufs and their allocators count as handles too, since the same calls must stop at them. A buffer
 * from EXPBUF or from a heap is no socket but a memfd, and is known by its seals and name.
 */
#ifndef V4L2_MOCK_HANDLE_H
#define V4L2_MOCK_HANDLE_H

#include "prelude.h"

#include <sys/socket.h>

#define NODE_NAME_SIZE 32

#define BUFFER_NAME "v4l2-mock-buffer"
#define HEAP_BUFFER_NAME BUFFER_NAME "-of-heap"
#define BUFFER_SEALS (F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW)

enum handle_kind { NODE, HEAP, UDMABUF_DEVICE, EXPORTED_BUFFER, HEAP_BUFFER, UDMABUF };

struct handle {
	uint64_t id;
	uint32_t major, minor;
	int32_t access;			/* O_RDONLY, O_WRONLY, O_RDWR or O_PATH */
	uint32_t kind;
	uint32_t size;			/* of a udmabuf */
	char name[NODE_NAME_SIZE];	/* in /dev; the address holds this and all above it */
	int32_t fd;
};

/* Then it has no numbers and no name. */
static inline bool is_dma_buf(const struct handle *handle)
{
	return handle->kind >= EXPORTED_BUFFER;
}

/* The arguments of mmap(), and a function that makes that system call. */
struct mapping {
	void *address;
	size_t length;
	int protection, flags, fd;
	off_t offset;
};

typedef long mapper(struct mapping wanted);

/* A memory of which numbers are other files, so that those cost no system call. */
#define HINTS (1 << 20)
#define HINT_FOREIGN 1
extern _Atomic uint8_t hints[HINTS];

static inline bool maybe_handle(int fd)
{
	return fd >= 0 && (fd >= HINTS || atomic_load_explicit(&hints[fd], memory_order_relaxed) != HINT_FOREIGN);
}

/* Ask the kernel. */
bool identify(int fd, struct handle *handle);

static inline bool is_handle(int fd, struct handle *handle)
{
	return maybe_handle(fd) && identify(fd, handle);
}

/* The start of a monitor's address: see uevent.h. It is no handle, but it never counts as another file either. */
#define MONITOR_MARK "\0v4l2-mock u:"

bool identify_monitor(int fd);

static inline bool is_monitor(int fd)
{
	return maybe_handle(fd) && identify_monitor(fd);
}

/* Of where a link in /proc leads. A server that has the library loaded must see its own memfds as they are. */
bool names_an_export(const char *target);
/* Give the handle an ID, and the socket the address that says all of it. */
long give_label(int fd, struct handle *handle);
/* False if it came from another program, or through an exec. */
bool opened_here(const struct handle *handle);

/* A number has been given to a file that may be a handle. Returns it. */
long arrived(long fd);
long duplicated(int from, long fd);
void received(struct msghdr *message);

/* Read the overlay's file for a node: its numbers, and the name of its server's socket. */
long read_node(const char *file, struct handle *handle, char *door, size_t size);
long connect_to(long fd, const char *door);
/* Tell the server, over a channel or a handle that is being opened, that a signal has come. */
void send_interrupt(int fd, bool will_restart);
/* What a name in /dev is a device of: an allocator's kind, or else NODE. */
enum handle_kind kind_named(const char *name);
/* open() of the device that `file` stands for. `name` is the end of `file`, after /dev. */
long open_node(const char *file, const char *name, int flags);

#endif
