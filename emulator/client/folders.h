/* Listings of the shared folders: the machine's entries without those that V4L2 owns, then the overlay's. */
#ifndef V4L2_MOCK_FOLDERS_H
#define V4L2_MOCK_FOLDERS_H

#include "prelude.h"

/* The kernel's struct linux_dirent64. */
struct folder_entry {
	uint64_t inode, offset;
	uint16_t size;
	uint8_t type;
	char name[];
};

/* The shared folder that a descriptor or a real path leads to, or NULL. */
const char *shared_folder_of(int fd);
const char *shared_folder_at(int dirfd, const char *path);
/* Whether an entry of the overlay's is listed. If so, its type is corrected. `fd` is on the machine's folder. */
bool admit_entry(const char *folder, int fd, const char *name, uint8_t *type);
/* Correct the type of any folder's entry. A machine with no heaps has the overlay's folder of them, unshared. */
void correct_entry(int fd, const char *name, uint8_t *type);
/* getdents64(), of any folder. */
long read_folder(int fd, char *entries, size_t size);

#endif
