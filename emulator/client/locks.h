/*
 * flock(), OFD and POSIX locks, which belong to the node.
 *
 * The server has a file for each node, and keeps it open once for each handle. We lock that in the
 * handle's place, and the kernel does the rest. Our copy is kept until the handle is closed, since
 * closing any copy drops the process's POSIX locks, just as closing any handle must.
 */
#ifndef V4L2_MOCK_LOCKS_H
#define V4L2_MOCK_LOCKS_H

#include "handle.h"

bool is_lock_command(int command);
/* The descriptor to lock in the place of `fd`: itself unless it is a node's. Or a negative errno. */
long lock_target(int fd);
/* The descriptor is about to be closed. */
void drop_posix_locks(const struct handle *handle);
/* POSIX locks survive an exec only if the handle does. */
void follow_close_on_exec(const struct handle *handle);

#endif
