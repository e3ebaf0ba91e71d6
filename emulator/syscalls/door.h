/* The door through system calls: from here on, those that the program makes by itself come to the client.
 *
 * They come as SIGSYS. ptrace and seccomp's user notification would each need a second process that outlives `run`, and
 * make a call about twelve times as slow. */
#ifndef V4L2_MOCK_DOOR_H
#define V4L2_MOCK_DOOR_H

#include "filter.h"

/* Each is false if the machine refuses, and then the program's calls go to the kernel as before. */
bool trap_calls_from(struct range code);
bool trap_all_calls_but(struct range own_code);

/* In a forked child. The door finds out by itself at the child's first trapped call. */
void after_fork(void);

#endif
