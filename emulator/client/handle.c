#include "handle.h"

#include <limits.h>
#include <stddef.h>
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>

#include "crash_note.h"
#include "environment.h"
#include "host.h"
#include "private_fd.h"
#include "process.h"
#include "wire.h"

#define MARK "\0v4l2-mock 3:"	/* the first byte makes the address abstract */

#define IMAGE_BITS 0xffffff	/* of an ID, that say where it was made */

#define NUMBERS_SIZE offsetof(struct handle, name)

/* A handle's address. It is text, since /proc/net/unix shows it unescaped to every program on the machine. */
struct label {
	sa_family_t family;
	char mark[sizeof(MARK)];
	char numbers[NUMBERS_SIZE][2];	/* each half of a byte is a letter from a to p */
	char name[NODE_NAME_SIZE];
};

_Atomic uint8_t hints[HINTS];

long give_label(int fd, struct handle *handle)
{
	const uint8_t *numbers = (const uint8_t *)handle;
	struct label label = { .family = AF_UNIX, .mark = MARK };

	handle->id = random_number() * (IMAGE_BITS + 1) | (image_number() & IMAGE_BITS);
	for (size_t i = 0; i < NUMBERS_SIZE; i++) {
		label.numbers[i][0] = (char)('a' + numbers[i] / 16);
		label.numbers[i][1] = (char)('a' + numbers[i] % 16);
	}
	memcpy(label.name, handle->name, NODE_NAME_SIZE);
	return SYS(bind, fd, &label, sizeof(label));
}

static void read_label(const struct label *label, int fd, struct handle *handle)
{
	uint8_t *numbers = (uint8_t *)handle;

	*handle = (struct handle){ .fd = fd };
	for (size_t i = 0; i < NUMBERS_SIZE; i++)
		numbers[i] = (uint8_t)((label->numbers[i][0] - 'a') * 16 + label->numbers[i][1] - 'a');
	memcpy(handle->name, label->name, NODE_NAME_SIZE - 1);
}

bool names_an_export(const char *target)
{
	return starts_with(target, "/memfd:" BUFFER_NAME) && overlay_root();
}

/* Each is numbered by its position in the file. */
static bool identify_export(int fd, struct handle *handle)
{
	char target[64];

	if (SYS(fcntl, fd, F_GET_SEALS) != BUFFER_SEALS || descriptor_target(fd, target, sizeof(target)) < 0 ||
	    !names_an_export(target))
		return false;
	*handle = (struct handle){
		.id = (uint64_t)SYS(lseek, fd, 0, SEEK_CUR),
		.access = (int32_t)SYS(fcntl, fd, F_GETFL) & 3,
		.kind = starts_with(target, "/memfd:" HEAP_BUFFER_NAME) ? HEAP_BUFFER : EXPORTED_BUFFER,
		.fd = fd,
	};
	return true;
}

static bool marks_a_monitor(const struct label *label)
{
	return label->family == AF_UNIX && !memcmp(label->mark, MONITOR_MARK, sizeof(MONITOR_MARK) - 1);
}

bool identify(int fd, struct handle *handle)
{
	uint8_t hint = fd >= 0 && fd < HINTS ? atomic_load(&hints[fd]) : HINT_FOREIGN;
	struct label label = { 0 };
	socklen_t size = sizeof(label);
	long result = SYS(getsockname, fd, &label, &size);
	bool labelled = !result && size == sizeof(label) && label.family == AF_UNIX &&
			!memcmp(label.mark, MARK, sizeof(MARK));

	if (labelled) {
		read_label(&label, fd, handle);
		labelled = handle->kind != UDMABUF || overlay_root();	/* a server must see the socket */
	}
	if (labelled || (result == -ENOTSOCK && identify_export(fd, handle))) {
		if (hint == HINT_FOREIGN)
			arrived(fd);
		return true;
	}
	/* The exchange fails if another thread has meanwhile put a handle at this number. */
	if (result != -EBADF && hint != HINT_FOREIGN && !marks_a_monitor(&label) && memory_is_ours())
		atomic_compare_exchange_strong(&hints[fd], &hint, HINT_FOREIGN);
	return false;
}

bool identify_monitor(int fd)
{
	struct label label = { 0 };
	socklen_t size = sizeof(label);
	struct handle handle;

	if (!SYS(getsockname, fd, &label, &size) && marks_a_monitor(&label))
		return true;
	identify(fd, &handle);	/* so that another file is not asked about again */
	return false;
}

bool opened_here(const struct handle *handle)
{
	return !((handle->id ^ image_number()) & IMAGE_BITS);
}

long arrived(long fd)
{
	static _Atomic unsigned int turn;

	if (fd >= 0 && fd < HINTS)
		atomic_store(&hints[fd], (uint8_t)(HINT_FOREIGN + 1 + turn++ % 254));
	return fd;
}

long duplicated(int from, long fd)
{
	return maybe_handle(from) ? arrived(fd) : fd;
}

void received(struct msghdr *message)
{
	for (struct cmsghdr *part = CMSG_FIRSTHDR(message); part; part = CMSG_NXTHDR(message, part)) {
		if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS)
			continue;
		for (size_t i = 0; CMSG_LEN((i + 1) * sizeof(int)) <= part->cmsg_len; i++)
			arrived(((int *)CMSG_DATA(part))[i]);
	}
}

static char *read_number(char *text, uint32_t *number, char end)
{
	for (*number = 0; *text >= '0' && *text <= '9'; text++)
		*number = *number * 10 + (uint32_t)(*text - '0');
	return *text == end ? text + 1 : NULL;
}

long read_node(const char *file, struct handle *handle, char *door, size_t size)
{
	long fd = SYS(openat, AT_FDCWD, file, O_RDONLY | O_CLOEXEC), length;
	char *rest;

	if (fd < 0)
		return fd;
	length = SYS(read, fd, door, size - 1);
	SYS(close, fd);
	door[length < 0 ? 0 : length] = '\0';
	if (!(rest = read_number(door, &handle->major, ':')) || !(rest = read_number(rest, &handle->minor, ' ')))
		return -ENXIO;
	if (door[length - 1] == '\n')
		door[length - 1] = '\0';
	memmove(door, rest, strlen(rest) + 1);
	return 0;
}

/* An address holds 107 bytes, so a deep socket is named through a descriptor. */
long connect_to(long fd, const char *door)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	long deep = -1, result;

	if (strlen(door) < sizeof(address.sun_path)) {
		strcpy(address.sun_path, door);
	} else {
		if ((deep = SYS(openat, AT_FDCWD, door, O_PATH | O_CLOEXEC)) < 0)
			return deep;
		descriptor_path((int)deep, address.sun_path);
	}
	do
		result = SYS(connect, fd, &address, sizeof(address));
	while (result == -EINTR);
	if (deep >= 0)
		SYS(close, deep);
	return result;
}

void send_interrupt(int fd, bool will_restart)
{
	struct wire interrupt = { .kind = WIRE_INTERRUPT, .value = will_restart };

	SYS(sendto, fd, &interrupt, sizeof(interrupt), MSG_NOSIGNAL | MSG_DONTWAIT);
}

static long ask_to_open(int fd, const char *door, const struct wire *request)
{
	struct wire answer = { 0 };
	long result = connect_to(fd, door), interruption = -EINTR;

	if (result == -EACCES || result == -EMFILE)
		return result;
	if (!result)
		result = SYS(sendto, fd, request, sizeof(*request), MSG_NOSIGNAL);
	if (result < 0 && result != -EPIPE && result != -ECONNRESET)	/* a server that turns us away leaves its answer */
		return -ENODEV;
	result = SLEEP(UNDER_WAY, recvfrom, fd, &answer, sizeof(answer));
	if (result == -EINTR || result == HANDLER_FIRST)
		send_interrupt(fd, (interruption = result) == HANDLER_FIRST);
	while (result == -EINTR || result == HANDLER_FIRST || result == -ECONNRESET)
		result = SYS(recvfrom, fd, &answer, sizeof(answer));
	if (result != sizeof(answer))
		return -ENODEV;
	return answer.flags & WIRE_WAS_INTERRUPTED ? interruption : answer.value;
}

static long make_handle(struct handle *handle, const char *door, int flags, uint64_t ticket)
{
	struct wire request = {
		.kind = WIRE_OPEN,
		.flags = (uint32_t)flags,
		.value = (int64_t)makedev(handle->major, handle->minor),
		.offset = ticket,
	};
	long fd = SYS(socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC), result;

	if (fd < 0)
		return fd;
	result = give_label((int)fd, handle);
	if (!result && !(flags & O_PATH) && handle->kind == NODE)
		result = ask_to_open((int)fd, door, &request);
	if (result < 0) {
		SYS(close, fd);
		return result;
	}
	SYS(fcntl, fd, F_SETFL, flags & (O_NONBLOCK | O_APPEND));
	SYS(fcntl, fd, F_SETFD, flags & O_CLOEXEC ? FD_CLOEXEC : 0);
	return arrived(fd);
}

static long attach(struct handle *handle, const char *door, int flags)
{
	char path[5 + NODE_NAME_SIZE] = "/dev/";
	uint64_t ticket = 0;
	long real, result;

	strcat(path, handle->name);
	if ((real = SYS(openat, AT_FDCWD, path, (flags & (O_ACCMODE | O_NONBLOCK)) | O_CLOEXEC)) < 0)
		return real;
	real = move_aside((int)real);
	result = SYS(ioctl, real, WIRE_TICKET_IOCTL, &ticket) ? -ENODEV : make_handle(handle, door, flags, ticket);
	SYS(close, real);
	return result;
}

/* Under root any user may write in a node's file, so the file only names a socket in its own root. */
static long find_door(const char *file, const char *name, struct handle *handle, char door[PATH_MAX])
{
	static const char why[] = "v4l2-mock: this user cannot enter $" ROOT_VARIABLE "; set TMPDIR to a folder that it can\n";
	size_t root = (size_t)(name - file) - strlen("dev/");
	long result = read_node(file, handle, mempcpy(door, file, root), PATH_MAX - root);

	if (result == -EACCES)
		SYS(write, STDERR_FILENO, why, sizeof(why) - 1);
	return !result && strchr(door + root, '/') ? -ENXIO : result;
}

enum handle_kind kind_named(const char *name)
{
	if (!strcmp(name, "dma_heap/system") || !strcmp(name, "dma_heap/linux,cma"))
		return HEAP;
	return strcmp(name, "udmabuf") ? NODE : UDMABUF_DEVICE;
}

long open_node(const char *file, const char *name, int flags)
{
	struct handle handle = { .kind = kind_named(name) };
	char door[PATH_MAX];
	long result;

	if ((result = find_door(file, name, &handle, door)) < 0)
		return result;
	if (flags & O_DIRECTORY)
		return -ENOTDIR;
	if (flags & O_CREAT && flags & O_EXCL)
		return -EEXIST;
	if (flags & O_DIRECT && !(flags & O_PATH))
		return -EINVAL;
	memcpy(handle.name, name, strnlen(name, NODE_NAME_SIZE - 1));
	handle.access = flags & O_PATH ? O_PATH : flags & 3;
	note_crashes_if_asked();
	result = make_handle(&handle, door, flags, 0);
	return result == -ENOKEY ? attach(&handle, door, flags) : result;
}
