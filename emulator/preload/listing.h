/* libc's streams on the shared folders, merged as folders.h says. libc reads them with calls that we do not see. */
#ifndef V4L2_MOCK_LISTING_H
#define V4L2_MOCK_LISTING_H

#include "../client/prelude.h"

#include <dirent.h>
#include <glob.h>

DIR *listing_open(const char *path);
/* Take note of a new stream, if it is on a shared folder. Returns it. */
DIR *listing_begin(DIR *stream);
struct dirent *listing_read(DIR *stream);
void listing_rewind(DIR *stream);
int listing_close(DIR *stream);

/* libc's own scandir() and glob() read folders without us. */
int listing_scan(int dirfd, const char *path, struct dirent ***found, int (*wanted)(const struct dirent *),
		 int (*compare)(const struct dirent **, const struct dirent **));
int listing_glob(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found);

#endif
