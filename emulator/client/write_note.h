/*
 * Telling a sweep which files a process writes and which addresses it binds.
 *
 * From these the sweep knows where the pictures are, and whether runs may go side by side. It asks for them by making a
 * file in the root, which sweep/written.py reads. Each function is called just before the call that it tells of.
 *
 * A second file says that it is not this run's turn. The call is then never made, and the sweep ends the run.
 */
#ifndef V4L2_MOCK_WRITE_NOTE_H
#define V4L2_MOCK_WRITE_NOTE_H

#include "prelude.h"

/* It notes nothing if the flags are for reading only. */
void note_open(int dirfd, const char *path, int flags);
void note_rename_to(int dirfd, const char *path);
void note_bind(const void *address, size_t size);

#endif
