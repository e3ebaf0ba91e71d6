/*
 * Watches on the folders that the machine and the overlay share, such as /dev.
 *
 * Such a watch gets a twin on the overlay's folder, in the same inotify instance, so both kinds of
 * event come in order and wake the same descriptor. read() gives the twin's events the watch's own
 * number, and leaves out the comings and goings of the machine's entries that the overlay hides.
 */
#ifndef V4L2_MOCK_INOTIFY_H
#define V4L2_MOCK_INOTIFY_H

#include "slots.h"

extern slot_list twins;

static inline bool any_twins(void)
{
	return atomic_load_explicit(&twins, memory_order_relaxed);
}

bool has_twin(int fd);
/* A new instance has been given this number. Returns it. */
long watcher_made(long fd);
/* Each returns as the system call does. */
long watcher_add(int fd, const char *path, uint32_t mask);
long watcher_read(int fd, void *buffer, size_t size);

#endif
