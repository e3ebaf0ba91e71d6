#include "overlay.h"

#include <limits.h>

#include "environment.h"
#include "process.h"
#include "raw_syscall.h"

#define MOST_LINKS 40

#define PLATFORM "/sys/devices/platform"

/* The kernel's USB buses end at 64, and ours have three digits. So the minors of our USB devices have five. */
const struct shared_folder SHARED_FOLDERS[] = {
	{ "/dev", { "video#", "v4l-subdev#", "media#", "v4l", "vbi#", "radio#", "swradio#", "v4l-touch#" } },
	{ "/dev/char", { "81:#", "385:#" } },
	{ "/dev/dma_heap", { NULL } },
	{ "/sys/dev/char", { "81:#", "385:#", "189:%%%%%" } },
	{ "/sys/class", { "video4linux" } },
	{ "/sys/bus", { "media" } },
	{ "/sys/bus/platform/devices", { "v4l2-mock.*", "@" } },
	{ "/sys/bus/usb/devices", { "usb%%%", "%%%-*" } },
	{ PLATFORM, { "v4l2-mock.*", "@" } },
	{ "/sys/devices/virtual", { "video4linux" } },
	{ "/sys/module", { "v4l2loopback" } },
	{ "/run", { NULL } },
	{ "/run/udev", { NULL } },
	{ "/run/udev/data", { "c81:#", "c385:#", "c189:%%%%%", "+usb:%%%-*", "+platform:v4l2-mock.*", "+platform:@" } },
	{ "/run/udev/tags", { NULL } },
	{ "/run/udev/tags/seat", { "c81:#", "c385:#" } },
	{ "/run/udev/tags/uaccess", { "c81:#", "c385:#" } },
};

/* At and under these, the overlay has what the machine lacks, as a container lacks udev. */
static const char *const GAPS[] = { "/run/udev", "/sys/bus/usb", "/sys/bus/platform", "/sys/bus/pci/drivers", NULL };

/*
 * A profile can give a platform device any name, and libudev opens a path one name at a time. So once a program has
 * been to that bus or its devices, or has started there, each of its relative paths is worth a look.
 */
static _Atomic bool has_seen_platform_bus, knows_where_it_started;

bool in_overlay(const char *path, char room[PLACE_SIZE])
{
	const char *root = overlay_root();

	if (!root || strlen(root) + strlen(path) >= PLACE_SIZE)
		return false;
	strcat(strcpy(room, root), path);
	return true;
}

char *as_seen(char *path)
{
	const char *root = overlay_root();
	char *rest = root && starts_with(path, root) ? path + strlen(root) : NULL;

	if (rest && (starts_with(rest, "/dev") || starts_with(rest, "/sys") || starts_with(rest, "/run") ||
		     starts_with(rest, "/proc")))
		memmove(path, rest, strlen(rest) + 1);
	return path;
}

__attribute__((noinline)) static bool is_our_platform_device(const char *name)
{
	size_t length = strcspn(name, "/");
	char room[PLACE_SIZE];

	if (*name == '.' || !in_overlay(PLATFORM "/", room) || strlen(room) + length >= sizeof(room))
		return false;
	*(char *)mempcpy(room + strlen(room), name, length) = '\0';
	return !SYS(faccessat, AT_FDCWD, room, F_OK);
}

/* `name` may go on after a slash. */
static bool matches(const char *pattern, const char *name)
{
	for (; *pattern && *pattern != '*'; pattern++) {
		bool wants_a_digit = *pattern == '#' || *pattern == '%';

		if (*pattern == '@')
			return is_our_platform_device(name);
		if (wants_a_digit ? *name < '0' || *name > '9' : *name != *pattern)
			return false;
		name += *pattern == '#' ? strspn(name, "0123456789") : 1;
	}
	return *pattern || !*name || *name == '/';
}

static bool owns(const struct shared_folder *folder, const char *name)
{
	for (const char *const *pattern = folder->owned; *pattern; pattern++)
		if (matches(*pattern, name))
			return true;
	return false;
}

bool is_owned(const char *folder, const char *name)
{
	for (int i = 0; i < SHARED_FOLDER_COUNT; i++)
		if (!strcmp(folder, SHARED_FOLDERS[i].path))
			return owns(&SHARED_FOLDERS[i], name);
	return false;
}

/* The rest of `path` after `folder` and a slash, or NULL if it is elsewhere. */
static const char *within(const char *path, const char *folder)
{
	while (*folder && *folder == *path)
		folder++, path++;
	return *folder ? NULL : !*path ? path : *path == '/' ? path + 1 : NULL;
}

void note_visit(const char *path)
{
	if (within(path, "/sys/bus/platform") || within(path, PLATFORM))
		has_seen_platform_bus = true;
}

static bool has_been_to_platform_bus(void)
{
	if (!knows_where_it_started) {
		char folder[sizeof("/sys/bus/platform/devices")];

		if (SYS(getcwd, folder, sizeof(folder)) > 0)
			note_visit(folder);
		knows_where_it_started = true;
	}
	return has_seen_platform_bus;
}

static bool overlay_has(const char *path)
{
	char room[PLACE_SIZE];

	return in_overlay(path, room) && !SYS(faccessat, AT_FDCWD, room, F_OK);
}

static bool is_allocator(const char *path)
{
	return starts_with(path, "/dev/") && kind_named(path + strlen("/dev/")) != NODE;
}

/* Whatever the machine has at this path. */
static bool is_ours(const char *path)
{
	if (!starts_with(path, "/dev/") && !starts_with(path, "/sys/") && !starts_with(path, "/run/udev/"))
		return !strcmp(path, "/proc/modules") && overlay_has(path);
	for (int i = 0; i < SHARED_FOLDER_COUNT; i++) {
		const char *rest = SHARED_FOLDERS[i].path[1] == path[1] ? within(path, SHARED_FOLDERS[i].path) : NULL;

		if (rest && *rest && owns(&SHARED_FOLDERS[i], rest))
			return true;
	}
	return is_allocator(path) && !may_access(path, R_OK | W_OK);
}

/* For a path that the machine lacks. Containers lack some shared folders, such as /dev/char. */
static bool stands_in(const char *path)
{
	for (int i = 0; i < SHARED_FOLDER_COUNT; i++) {
		const char *rest = within(path, SHARED_FOLDERS[i].path);

		if (rest && !*rest)
			return true;
	}
	for (const char *const *gap = GAPS; *gap; gap++)
		if (within(path, *gap))
			return overlay_has(path);
	return false;
}

static bool lies_in_overlay(const char *path)
{
	return is_ours(path) || (stands_in(path) && SYS(faccessat, AT_FDCWD, path, F_OK) == -ENOENT);
}

/* Words that are common in other paths count only at the start. libudev opens a path one name at a time. */
static bool starts_like_ours(const char *path)
{
	switch (path[*path == '/']) {
	case 's':
		return !strcmp(path, "system") || starts_with(path, "/sys/bus/usb") || starts_with(path, "/sys/bus/p") ||
		       starts_with(path, PLATFORM);
	case 'd':
		return starts_with(path, "devices/platform");
	case 'r':
		return starts_with(path, "/run/udev");
	case 'p':
		return !strcmp(path, "/proc/modules") || !strcmp(path, "platform") || starts_with(path, "platform/");
	case 'u':
		return *path == 'u' && (starts_with(path, "udev") || starts_with(path, "usb"));
	case 'b':
		return starts_with(path, "bus/usb") || starts_with(path, "bus/platform");
	case '.':
		return !strcmp(path, "./system");
	case '+':
		return starts_with(path, "+usb:") || starts_with(path, "+platform:") || starts_with(path, "+pci:");
	case '1':
	case '2':
		return matches("%%%-%*", path);
	}
	return false;
}

static bool starts_a_word_of_ours(const char *at)
{
	switch (*at) {
	case 'v':
		return starts_with(at, "video") || starts_with(at, "v4l") || starts_with(at, "vbi");
	case 'm':
		return at[1] == 'e' ? starts_with(at, "media")
				    : at[1] == 'a' && (starts_with(at, "ma_heap") || starts_with(at, "mabuf"));
	case 'c':
		return at[1] == 'h' ? starts_with(at, "char") : at[1] == 'm' && starts_with(at, "cma");
	case 'r':
		return at[1] == 'a' && starts_with(at, "radio");
	default:	/* the majors: 81, 189 and 385 */
		return (at[1] == '1' || at[1] == '9' || at[1] == '5') && at[2] == ':';
	}
}

/* Whether a path has a word that every path of ours has. It is the whole cost for most other paths. */
static bool looks_like_ours(const char *path)
{
	for (const char *at = path; (at = strpbrk(at, "vmcr8")); at++)
		if (starts_a_word_of_ours(at))
			return true;
	return starts_like_ours(path) || (*path != '/' && has_been_to_platform_bus());
}

bool names_a_handle(const char *link, const char *target, struct handle *handle)
{
	char own[32];
	int fd;

	if (!starts_with(target, "socket:["))
		return false;
	fd = descriptor_named(link);
	return identify(fd, handle) && descriptor_target(fd, own, sizeof(own)) > 0 && !strcmp(own, target);
}

struct walk {
	char done[PLACE_SIZE];	/* canonical, and empty for the root */
	char rest[PATH_MAX];
	bool touched;		/* the overlay has played a part */
};

static bool start_at(struct walk *walk, int dirfd)
{
	long length = dirfd == AT_FDCWD ? SYS(getcwd, walk->done, sizeof(walk->done))
					: descriptor_target(dirfd, walk->done, sizeof(walk->done));

	if (length < 0 || length >= (long)sizeof(walk->done) - 1 || walk->done[0] != '/')
		return false;
	length = (long)strlen(walk->done);
	walk->touched = (long)strlen(as_seen(walk->done)) != length;
	if (!walk->done[1])
		walk->done[0] = '\0';
	return true;
}

/* readlink() of `done`, in the overlay if that is where it lies. */
static long read_link(struct walk *walk, char target[PLACE_SIZE], char room[PLACE_SIZE])
{
	if (!is_ours(walk->done)) {
		long length = SYS(readlinkat, AT_FDCWD, walk->done, target, PLACE_SIZE);

		if (length != -ENOENT || !stands_in(walk->done))
			return length;
	}
	walk->touched = true;
	return in_overlay(walk->done, room) ? SYS(readlinkat, AT_FDCWD, room, target, PLACE_SIZE) : -ENAMETOOLONG;
}

/* If the last part of `done` is a link, put its target before `after`. Returns 1 then, 0, or an errno. */
static long expand(struct walk *walk, char *after, char room[PLACE_SIZE])
{
	char target[PLACE_SIZE];
	struct handle handle;
	long length = read_link(walk, target, room);

	if (length < 0)
		return length == -EINVAL ? 0 : length;
	if (length == sizeof(target))
		return -ENAMETOOLONG;
	target[length] = '\0';
	if (names_a_handle(walk->done, target, &handle) && !is_dma_buf(&handle))
		strcat(strcpy(target, "/dev/"), handle.name);
	length = (long)strlen(as_seen(target));
	if (length + strlen(after) >= sizeof(walk->rest))
		return -ENAMETOOLONG;
	memmove(walk->rest + length, after, strlen(after) + 1);
	memcpy(walk->rest, target, (size_t)length);
	*(target[0] == '/' ? walk->done : strrchr(walk->done, '/')) = '\0';
	return 1;
}

static bool append(struct walk *walk, const char *separator, const char *text, size_t length)
{
	char *end = walk->done + strlen(walk->done);

	if (strlen(separator) + length >= sizeof(walk->done) - (size_t)(end - walk->done))
		return false;
	*(char *)mempcpy(stpcpy(end, separator), text, length) = '\0';
	return true;
}

/* Resolve `rest` as the kernel would if the overlay were mounted. What does not exist is left as it is. */
static bool resolve(struct walk *walk, bool follow, char room[PLACE_SIZE])
{
	char *at = walk->rest;

	for (int links = 0; links <= MOST_LINKS;) {
		char *name = at + strspn(at, "/"), *parent = strrchr(walk->done, '/');
		size_t length = strcspn(name, "/");
		long result = 0;

		if (!length)
			return name == at || append(walk, "/", "", 0);
		at = name + length;
		if (length <= 2 && !strncmp(name, "..", length)) {
			if (length == 2 && parent)
				*parent = '\0';
			continue;
		}
		if (!append(walk, "/", name, length))
			return false;
		if (!*at && !follow)
			walk->touched |= lies_in_overlay(walk->done);
		else if ((result = expand(walk, at, room)) < 0)
			return append(walk, "", at, strlen(at));
		if (result)
			at = walk->rest, links++;
	}
	return false;
}

__attribute__((noinline)) static void look_closely(struct place *place, int dirfd, bool follow)
{
	struct walk walk;

	walk.done[0] = '\0';
	walk.touched = false;
	if (!overlay_root() || strlen(place->path) >= sizeof(walk.rest))
		return;
	strcpy(walk.rest, place->path);
	if ((walk.rest[0] != '/' && !start_at(&walk, dirfd)) || !resolve(&walk, follow, place->room))
		return;
	note_visit(walk.done);
	if (!walk.touched)
		return;
	if ((place->inside = lies_in_overlay(walk.done))) {
		if (!(place->inside = in_overlay(walk.done, place->room)))
			return;
		place->seen = place->room + strlen(place->room) - strlen(walk.done);
		place->node = is_allocator(walk.done) || (starts_with(walk.done, "/dev/") && !strchr(walk.done + 5, '/') &&
							  strpbrk(walk.done + strlen(walk.done) - 1, "0123456789"));
	} else {
		place->seen = strcpy(place->room, walk.done[0] ? walk.done : "/");
	}
	place->path = place->room;
}

const char *locate(struct place *place, int dirfd, const char *path, bool follow)
{
	char first;
	long link = follow ? SYS(readlinkat, dirfd, path, &first, 1) : -EINVAL;

	place->path = path;
	place->seen = NULL;
	place->inside = place->node = false;
	if (!path || link == -EFAULT || !*path)	/* an empty one means the descriptor itself, even if that is a link */
		return path;
	if (link > 0 && names_own_program(path))
		place->path = own_program;
	else if (link > 0 || looks_like_ours(path))
		look_closely(place, dirfd, follow);
	return place->path;
}
