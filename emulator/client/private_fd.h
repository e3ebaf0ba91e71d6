/*
 * Descriptors of ours in the program's table.
 *
 * The program may close one, and reuse its number, at any time. So a file that we keep is known by
 * its inode as well as its number.
 */
#ifndef V4L2_MOCK_PRIVATE_FD_H
#define V4L2_MOCK_PRIVATE_FD_H

#include "prelude.h"

struct kept {
	int fd;
	uint64_t inode;	/* with its device */
};

/* Move one of our descriptors away from the numbers that programs expect to get. */
int move_aside(int fd);
struct kept keep(int fd);
struct kept keep_in_place(int fd);
bool still_kept(struct kept kept);
void let_go(struct kept kept);

#endif
