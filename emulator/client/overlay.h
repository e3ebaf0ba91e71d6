/*
 * The overlay: a folder, named by $V4L2_MOCK_ROOT, that holds our part of /dev, /sys and /run/udev.
 *
 * Every path that V4L2 could own leads there, whether or not it exists, which hides the machine's own nodes.
 * An allocator of dma-bufs is the machine's if the program can open that, since a GPU imports only real buffers.
 */
#ifndef V4L2_MOCK_OVERLAY_H
#define V4L2_MOCK_OVERLAY_H

#include "handle.h"

#define PLACE_SIZE 1024

/* Where a program's path really leads. */
struct place {
	const char *path;	/* for the real call, with the program's own dirfd */
	const char *seen;	/* the canonical path that the program would expect, or NULL if it is none of ours */
	bool inside;		/* it ends in the overlay */
	bool node;		/* if it exists, it stands for a device node */
	char room[PLACE_SIZE];
};

/* Returns place->path. `follow` says whether the call follows a link in the last part. */
const char *locate(struct place *place, int dirfd, const char *path, bool follow);
/* The overlay's path for one that starts at the root. False if there is no overlay. */
bool in_overlay(const char *path, char room[PLACE_SIZE]);
/* Take the overlay's folder off the front of a path. Returns the path. */
char *as_seen(char *path);
/* The program has looked up or listed this canonical path. */
void note_visit(const char *path);
/* What a link to a handle, in /proc, should say. */
bool names_a_handle(const char *link, const char *target, struct handle *handle);

/* One of the machine's folders that gets entries of ours. */
struct shared_folder {
	const char *path;
	const char *owned[9];	/* # is a number, % a digit, * the rest of a name, and @ a platform device of ours */
};

#define SHARED_FOLDER_COUNT 17
extern const struct shared_folder SHARED_FOLDERS[SHARED_FOLDER_COUNT];
bool is_owned(const char *folder, const char *name);

#endif
