#include "inotify.h"

#include <poll.h>
#include <sys/inotify.h>
#include <time.h>

#include "folders.h"
#include "host.h"
#include "overlay.h"
#include "process.h"

#define COMINGS_AND_GOINGS (IN_CREATE | IN_DELETE | IN_MOVE)
#define CHANGES (COMINGS_AND_GOINGS | IN_ATTRIB)
#define NOTHING IN_UNMOUNT	/* every watch has it, and an empty mask is refused */
#define ENDED (-1)
#define PATIENCE 200000000	/* nanoseconds */

struct twin {
	struct slot slot;
	int fd, number;
	_Atomic int watch;	/* the number that the program knows, or ENDED */
	bool one_shot;
	const char *folder;
};

slot_list twins;

#define FOR_EACH_TWIN(twin, of) \
	FOR_EACH_SLOT(twin, &twins) \
		if (twin->slot.state == SLOT_LISTED && twin->fd == (of))

long watcher_made(long fd)
{
	struct twin *twin;

	FOR_EACH_TWIN(twin, fd)
		atomic_store(&twin->slot.state, SLOT_FREE);
	return fd;
}

/* The instance may have been closed, and its number given to another file. */
bool has_twin(int fd)
{
	struct twin *twin;
	char target[32];

	FOR_EACH_TWIN(twin, fd)
		break;
	if (!twin)
		return false;
	if (descriptor_target(fd, target, sizeof(target)) > 0 && !strcmp(target, "anon_inode:inotify"))
		return true;
	if (memory_is_ours())
		watcher_made(fd);
	return false;
}

static long watch_overlay(int fd, const char *folder, uint32_t mask)
{
	char path[PLACE_SIZE];

	return in_overlay(folder, path) ? SYS(inotify_add_watch, fd, path, mask | NOTHING) : -ENOENT;
}

/* The library itself opens and reads a node's file, so a twin tells only of changes. */
static void add_twin(int fd, int watch, const char *folder, uint32_t mask)
{
	long number = watch_overlay(fd, folder, mask & (CHANGES | IN_MASK_ADD));
	struct twin *twin;

	FOR_EACH_TWIN(twin, fd)
		if (twin->number == number)
			break;
	if (number < 0 || (!twin && !(twin = slot_claim(&twins))))
		return;
	twin->fd = fd;
	twin->number = (int)number;
	twin->watch = watch;
	twin->one_shot = mask & IN_ONESHOT;
	twin->folder = folder;
	atomic_store(&twin->slot.state, SLOT_LISTED);
}

long watcher_add(int fd, const char *path, uint32_t mask)
{
	struct place place;
	const char *folder;
	long watch;

	locate(&place, AT_FDCWD, path, !(mask & IN_DONT_FOLLOW));
	if (place.inside && starts_with(place.seen, "/sys/"))	/* which never tells of a plug */
		mask = (mask & ~(CHANGES | IN_DELETE_SELF)) | NOTHING;
	watch = SYS(inotify_add_watch, fd, place.path, mask);
	if (watch >= 0 && (folder = shared_folder_at(AT_FDCWD, place.path)) && !starts_with(folder, "/sys/"))
		add_twin(fd, (int)watch, folder, mask);
	return watch;
}

/* Removing it would make an event. */
static void silence(struct twin *twin)
{
	twin->watch = ENDED;
	watch_overlay(twin->fd, twin->folder, 0);
}

/* Whether the program is to get the event. */
static bool translate(int fd, struct inotify_event *event, const char *name)
{
	struct twin *twin;

	FOR_EACH_TWIN(twin, fd) {
		if (event->wd == twin->number) {
			if (twin->watch == ENDED || !event->len)
				return false;
			event->wd = twin->watch;
			if (twin->one_shot) {
				SYS(inotify_rm_watch, fd, twin->watch);
				silence(twin);
			}
			return true;
		}
		if (event->wd == twin->watch) {
			if (event->mask & IN_IGNORED)
				silence(twin);
			return !(event->mask & COMINGS_AND_GOINGS) || !is_owned(twin->folder, name);
		}
	}
	return true;
}

static size_t translate_all(int fd, char *events, size_t length)
{
	struct inotify_event event;
	size_t kept = 0;

	for (size_t at = 0; at < length; at += sizeof(event) + event.len) {
		const char *name = events + at + sizeof(event);

		memcpy(&event, events + at, sizeof(event));
		if (translate(fd, &event, name)) {
			memmove(events + kept + sizeof(event), name, event.len);
			memcpy(events + kept, &event, sizeof(event));
			kept += sizeof(event) + event.len;
		}
	}
	return kept;
}

/* Under `run --attach` a real node comes or goes first, and the overlay's a moment later. */
static bool can_read_again(int fd)
{
	struct pollfd wanted = { .fd = fd, .events = POLLIN };
	struct timespec time = { .tv_nsec = PATIENCE };

	return SYS(fcntl, fd, F_GETFL) & O_NONBLOCK || SYS(ppoll, &wanted, 1, &time) > 0;
}

long watcher_read(int fd, void *buffer, size_t size)
{
	/* A program that has polled must not block. This is the one event that it can get without asking. */
	static const struct inotify_event look_again = { .wd = -1, .mask = IN_Q_OVERFLOW };

	do {
		long length = SLEEP(BY_LIBC, read, fd, buffer, size);

		if (length <= 0 || (length = (long)translate_all(fd, buffer, (size_t)length)))
			return length;
	} while (can_read_again(fd));
	memcpy(buffer, &look_again, sizeof(look_again));
	return sizeof(look_again);
}
