#include "udmabuf.h"

#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>

#include "raw_syscall.h"
#include "user_memory.h"

#define IOCTL_CREATE 0x40187542U
#define IOCTL_CREATE_LIST 0x40087543U
#define FLAG_CLOEXEC 1
#define MOST_PIECES 1024
#define MOST_BYTES (64U << 20)
#define MOST_MEMFDS 253	/* that one message can carry */
#define SEALS_AGAINST_WRITING (F_SEAL_WRITE | 0x10)	/* and F_SEAL_FUTURE_WRITE */
#define TMPFS_TYPE 0x01021994
#define MAP_WHERE_FREE 0x100000	/* MAP_FIXED_NOREPLACE */

/* The kernel's struct udmabuf_create. An item of a list is the same, and its flags are padding. */
struct item {
	uint32_t memfd, flags;
	uint64_t offset, size;
} __attribute__((packed));

struct piece {
	uint64_t offset;
	uint32_t size, file;	/* its place among the message's files */
};

union memfds {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(MOST_MEMFDS * sizeof(int))];
};

static long check_memfd(const struct item *item)
{
	long seals = SYS(fcntl, item->memfd, F_GET_SEALS);
	struct statfs filesystem = { 0 };
	struct stat status = { 0 };
	struct handle handle;

	SYS(fstatfs, item->memfd, &filesystem);
	if (seals < 0 || filesystem.f_type != TMPFS_TYPE || identify((int)item->memfd, &handle))
		return -EBADFD;
	SYS(fstat, item->memfd, &status);
	if (!(seals & F_SEAL_SHRINK) || seals & SEALS_AGAINST_WRITING || !item->size)
		return -EINVAL;
	return item->offset > (uint64_t)status.st_size || item->size > status.st_size - item->offset ? -EINVAL : 0;
}

/* Make the socket, and leave the message in it. */
static long new_udmabuf(struct handle *buffer, const struct msghdr *message, uint32_t flags)
{
	int ends[2] = { -1, -1 };
	long result = SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends);

	if (result < 0)
		return result;
	if (!(result = give_label(ends[0], buffer)))
		result = SYS(sendmsg, ends[1], message, MSG_DONTWAIT);
	SYS(close, ends[1]);
	if (result < 0) {
		SYS(close, ends[0]);
		return -ENOMEM;
	}
	SYS(fcntl, ends[0], F_SETFD, flags & FLAG_CLOEXEC ? FD_CLOEXEC : 0);
	return arrived(ends[0]);
}

static long create(const struct item *items, uint32_t count, uint32_t flags)
{
	struct handle buffer = { .kind = UDMABUF, .access = O_RDWR };
	struct piece pieces[count + 1];
	union memfds room = { .header = { .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS } };
	struct iovec list = { pieces, count * sizeof(*pieces) };
	struct msghdr message = { .msg_iov = &list, .msg_iovlen = 1, .msg_control = &room };
	uint32_t *memfds = (uint32_t *)CMSG_DATA(&room.header), known = 0;

	for (const struct item *item = items; item < items + count; item++) {
		if ((item->offset | item->size) % (uint64_t)getpagesize() || item->size > MOST_BYTES - buffer.size)
			return -EINVAL;
		buffer.size += (uint32_t)item->size;
	}
	if (!buffer.size)
		return -EINVAL;
	for (uint32_t i = 0; i < count; i++) {
		long refusal = check_memfd(&items[i]);
		uint32_t file = 0;

		while (file < known && memfds[file] != items[i].memfd)
			file++;
		if (refusal || file == MOST_MEMFDS)
			return refusal ? refusal : -ENOMEM;
		if (file == known)
			memfds[known++] = items[i].memfd;
		pieces[i] = (struct piece){ items[i].offset, (uint32_t)items[i].size, file };
	}
	message.msg_controllen = room.header.cmsg_len = CMSG_LEN(known * sizeof(int));
	return new_udmabuf(&buffer, &message, flags);
}

long udmabuf_ioctl(unsigned int request, void *argument)
{
	const struct item *items = argument;
	struct { uint32_t flags, count; } head;

	if (request == IOCTL_CREATE)
		return is_readable(items, sizeof(*items)) ? create(items, 1, items->flags) : -EFAULT;
	if (request != IOCTL_CREATE_LIST)
		return -ENOTTY;
	if (copy_from_user(&head, argument, sizeof(head)))
		return -EFAULT;
	if (head.count > MOST_PIECES)
		return -EINVAL;
	items = (void *)((char *)argument + sizeof(head));
	return is_readable(items, head.count * sizeof(*items)) ? create(items, head.count, head.flags) : -EFAULT;
}

/* Take the whole range, and then put each piece in its part. */
static long map_pieces(const struct piece *piece, const int *memfds, struct mapping wanted, mapper *map)
{
	int no_file = (wanted.flags & ~MAP_TYPE) | MAP_PRIVATE | MAP_ANONYMOUS;
	long start = map((struct mapping){ wanted.address, wanted.length, PROT_NONE, no_file, -1, 0 }), result = start;
	struct mapping part = { .protection = wanted.protection, .flags = (wanted.flags & ~MAP_WHERE_FREE) | MAP_FIXED };
	size_t skipped = (size_t)wanted.offset;

	for (; skipped >= piece->size; piece++)
		skipped -= piece->size;
	for (size_t done = 0; done < wanted.length && !failed(result); done += part.length, piece++, skipped = 0) {
		part.address = (char *)start + done;
		part.length = piece->size - skipped < wanted.length - done ? piece->size - skipped : wanted.length - done;
		part.fd = memfds[piece->file];
		part.offset = (off_t)(piece->offset + skipped);
		if (failed(result = map(part)))
			SYS(munmap, start, wanted.length);
	}
	return failed(result) ? result : start;
}

static long map_message(int fd, size_t size, struct mapping wanted, mapper *map)
{
	struct piece pieces[size / sizeof(struct piece)];
	union memfds room = { 0 };
	struct iovec list = { pieces, sizeof(pieces) };
	struct msghdr message = { .msg_iov = &list, .msg_iovlen = 1, .msg_control = &room, .msg_controllen = sizeof(room) };
	const int *memfds = (int *)CMSG_DATA(&room.header);
	long result = SYS(recvmsg, fd, &message, MSG_PEEK | MSG_DONTWAIT | MSG_CMSG_CLOEXEC);

	result = result <= 0 || message.msg_flags & MSG_CTRUNC ? -ENOMEM : map_pieces(pieces, memfds, wanted, map);
	for (size_t i = 0; CMSG_LEN((i + 1) * sizeof(int)) <= room.header.cmsg_len; i++)
		SYS(close, memfds[i]);
	return result;
}

long udmabuf_map(const struct handle *buffer, struct mapping wanted, mapper *map)
{
	int size = 0;

	SYS(ioctl, buffer->fd, FIONREAD, &size);
	return size ? map_message(buffer->fd, (size_t)size, wanted, map) : -ENOMEM;
}

/* Access cannot end until it has once begun. An option that means nothing to the socket remembers that it has. */
long udmabuf_synchronise(const struct handle *buffer, bool is_end)
{
	int has_begun = 1;
	socklen_t size = sizeof(has_begun);

	if (is_end)
		SYS(getsockopt, buffer->fd, SOL_SOCKET, SO_BROADCAST, &has_begun, &size);
	else
		SYS(setsockopt, buffer->fd, SOL_SOCKET, SO_BROADCAST, &has_begun, size);
	return has_begun ? 0 : -EINVAL;
}
