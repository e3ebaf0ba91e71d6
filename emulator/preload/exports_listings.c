/* libc's functions that list folders. */
#include "interpose.h"

#include "../client/folders.h"
#include "../client/overlay.h"
#include "listing.h"

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

EXPORT DIR *opendir(const char *path)
{
	return listing_open(path);
}

EXPORT DIR *fdopendir(int fd)
{
	return listing_begin(NEXT(fdopendir)(fd));
}

EXPORT struct dirent *readdir(DIR *stream)
{
	return listing_read(stream);
}
ALIAS(readdir64, readdir);

EXPORT int readdir_r(DIR *stream, struct dirent *room, struct dirent **result)
{
	int saved = errno, error;
	struct dirent *entry;

	errno = 0;
	entry = listing_read(stream);
	error = entry ? 0 : errno;
	errno = saved;
	*result = entry ? memcpy(room, entry, offsetof(struct dirent, d_name) + strlen(entry->d_name) + 1) : NULL;
	return error;
}
ALIAS(readdir64_r, readdir_r);

EXPORT void rewinddir(DIR *stream)
{
	listing_rewind(stream);
}

EXPORT int closedir(DIR *stream)
{
	return listing_close(stream);
}

EXPORT int scandir(const char *path, struct dirent ***found, int (*wanted)(const struct dirent *),
		   int (*compare)(const struct dirent **, const struct dirent **))
{
	struct place place;

	if (shared_folder_at(AT_FDCWD, locate(&place, AT_FDCWD, path, true)) || place.inside)
		return listing_scan(AT_FDCWD, place.path, found, wanted, compare);
	return NEXT(scandir)(place.path, found, wanted, compare);
}
ALIAS(scandir64, scandir);

EXPORT int scandirat(int dirfd, const char *path, struct dirent ***found, int (*wanted)(const struct dirent *),
		     int (*compare)(const struct dirent **, const struct dirent **))
{
	struct place place;

	if (shared_folder_at(dirfd, locate(&place, dirfd, path, true)) || place.inside)
		return listing_scan(dirfd, place.path, found, wanted, compare);
	return NEXT(scandirat)(dirfd, place.path, found, wanted, compare);
}
ALIAS(scandirat64, scandirat);

EXPORT int glob(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found)
{
	return listing_glob(pattern, flags, on_error, found);
}
ALIAS(glob64, glob);
