#include "listing.h"

#include <stdlib.h>

#include "../client/folders.h"
#include "../client/inode.h"
#include "../client/overlay.h"
#include "../client/raw_syscall.h"
#include "../client/slots.h"
#include "interpose.h"

struct listing {
	struct slot slot;
	DIR *_Atomic stream;
	DIR *overlay;
	const char *folder;
	bool past_own;		/* the machine's entries have all been read */
};

static slot_list listings;

DIR *listing_begin(DIR *stream)
{
	struct listing *listing;
	char path[PLACE_SIZE];
	const char *folder;
	int saved = errno;

	if (!stream || !(folder = shared_folder_of(dirfd(stream))) || !in_overlay(folder, path) ||
	    !(listing = slot_claim(&listings)))
		return stream;
	listing->overlay = NEXT(opendir)(path);
	listing->folder = folder;
	listing->past_own = false;
	listing->stream = stream;
	errno = saved;
	return stream;
}

DIR *listing_open(const char *path)
{
	struct place place;

	return listing_begin(NEXT(opendir)(locate(&place, AT_FDCWD, path, true)));
}

static struct listing *listing_of(DIR *stream)
{
	struct listing *listing;

	FOR_EACH_SLOT(listing, &listings)
		if (stream && listing->stream == stream)
			break;
	return listing;
}

static struct dirent *read_merged(struct listing *listing)
{
	struct dirent *entry;

	while (!listing->past_own) {
		if (!(entry = NEXT(readdir)(listing->stream)))
			listing->past_own = true;
		else if (!is_owned(listing->folder, entry->d_name))
			return entry;
	}
	while (listing->overlay && (entry = NEXT(readdir)(listing->overlay)))
		if (admit_entry(listing->folder, dirfd(listing->stream), entry->d_name, &entry->d_type))
			return entry;
	return NULL;
}

struct dirent *listing_read(DIR *stream)
{
	struct listing *listing = listing_of(stream);
	struct dirent *entry = listing ? read_merged(listing) : NEXT(readdir)(stream);

	if (entry)
		correct_entry(dirfd(stream), entry->d_name, &entry->d_type);
	return entry;
}

void listing_rewind(DIR *stream)
{
	struct listing *listing = listing_of(stream);

	NEXT(rewinddir)(stream);
	if (listing && listing->overlay)
		NEXT(rewinddir)(listing->overlay);
	if (listing)
		listing->past_own = false;
}

int listing_close(DIR *stream)
{
	struct listing *listing = listing_of(stream);

	if (listing) {
		if (listing->overlay)
			NEXT(closedir)(listing->overlay);
		listing->stream = NULL;
		atomic_store(&listing->slot.state, SLOT_FREE);
	}
	return NEXT(closedir)(stream);
}

static bool collect(struct dirent ***list, int count, const struct dirent *entry)
{
	struct dirent **longer = realloc(*list, (size_t)(count + 1) * sizeof(**list));

	if (!longer)
		return false;
	*list = longer;
	if ((longer[count] = calloc(1, sizeof(*entry))))
		memcpy(longer[count], entry, offsetof(struct dirent, d_name) + strlen(entry->d_name));
	return longer[count];
}

int listing_scan(int dirfd, const char *path, struct dirent ***found, int (*wanted)(const struct dirent *),
		 int (*compare)(const struct dirent **, const struct dirent **))
{
	int fd = (int)finish(SYS(openat, dirfd, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)), count = 0;
	DIR *stream = fd < 0 ? NULL : listing_begin(NEXT(fdopendir)(fd));
	struct dirent **list = NULL, *entry = NULL;

	if (!stream) {
		SYS(close, fd);
		return -1;
	}
	while ((entry = listing_read(stream))) {
		if (wanted && !wanted(entry))
			continue;
		if (!collect(&list, count, entry))
			break;
		count++;
	}
	listing_close(stream);
	if (entry) {
		while (count)
			free(list[--count]);
		free(list);
		return (int)finish(-ENOMEM);
	}
	if (compare && count)
		qsort(list, (size_t)count, sizeof(*list), (int (*)(const void *, const void *))compare);
	*found = list;
	return count;
}

/* glibc's glob_t, which musl's headers lack. */
struct glibc_glob {
	size_t count;
	char **paths;
	size_t reserved;
	int flags;
	int (*closedir)(DIR *stream);
	struct dirent *(*readdir)(DIR *stream);
	DIR *(*opendir)(const char *path);
	int (*lstat)(const char *path, struct stat *status);
	int (*stat)(const char *path, struct stat *status);
};
#define WITH_FUNCTIONS (1 << 9)	/* GLOB_ALTDIRFUNC */

static int glob_stat(const char *path, struct stat *status)
{
	return (int)finish(stat_at(AT_FDCWD, path, status, 0));
}

static int glob_lstat(const char *path, struct stat *status)
{
	return (int)finish(stat_at(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW));
}

static int glob_with_glibc(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *given)
{
	struct glibc_glob *found = (void *)given;
	int result;

	if (found && !(flags & WITH_FUNCTIONS)) {
		found->opendir = listing_open;
		found->readdir = listing_read;
		found->closedir = listing_close;
		found->stat = glob_stat;
		found->lstat = glob_lstat;
	}
	result = NEXT_VERSION(glob, "GLIBC_2.27")(pattern, flags | WITH_FUNCTIONS, on_error, given);
	if (!result && !(flags & WITH_FUNCTIONS))
		found->flags &= ~WITH_FUNCTIONS;
	return result;
}

static int in_order(const void *one, const void *other)
{
	return strcmp(*(char *const *)one, *(char *const *)other);
}

/* musl's glob() takes no functions of ours. So it searches the machine and the overlay, and we merge the two. */
static int glob_with_musl(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found)
{
	size_t first = flags & GLOB_APPEND ? found->gl_pathc : 0, kept = first, own;
	char inside[PLACE_SIZE], **paths;
	int result;

	if (!(starts_with(pattern, "/dev/") || starts_with(pattern, "/sys/") || starts_with(pattern, "/run/")) ||
	    !in_overlay(pattern, inside))
		return NEXT(glob)(pattern, flags, on_error, found);
	if ((result = NEXT(glob)(pattern, flags & ~GLOB_NOCHECK, on_error, found)) && result != GLOB_NOMATCH)
		return result;
	own = found->gl_pathc;
	NEXT(glob)(inside, (flags & ~GLOB_NOCHECK) | GLOB_APPEND, NULL, found);
	paths = found->gl_pathv ? found->gl_pathv + found->gl_offs : NULL;
	for (size_t i = first; i < found->gl_pathc; i++) {
		struct place place;
		glob_t unwanted = { .gl_pathc = 1 };

		locate(&place, AT_FDCWD, as_seen(paths[i]), false);
		if (place.inside == (i >= own)) {
			paths[kept++] = paths[i];
		} else if ((unwanted.gl_pathv = malloc(sizeof(char *)))) {
			unwanted.gl_pathv[0] = paths[i];
			globfree(&unwanted);
		}
	}
	if (paths)
		paths[found->gl_pathc = kept] = NULL;
	if (kept == first)
		return flags & GLOB_NOCHECK ? NEXT(glob)(pattern, flags | GLOB_APPEND, NULL, found) : GLOB_NOMATCH;
	if (!(flags & GLOB_NOSORT))
		qsort(paths + first, kept - first, sizeof(*paths), in_order);
	return 0;
}

int listing_glob(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found)
{
	return (is_glibc() ? glob_with_glibc : glob_with_musl)(pattern, flags, on_error, found);
}
