/* The handlers of system calls on a descriptor that may be a handle. */
#ifndef V4L2_MOCK_CALLS_ON_DESCRIPTORS_H
#define V4L2_MOCK_CALLS_ON_DESCRIPTORS_H

#include "prelude.h"

long on_ioctl(long number, const long a[6]);
long on_read(long number, const long a[6]);
long on_transfer(long number, const long a[6]);
long on_what_nodes_lack(long number, const long a[6]);
long on_lseek(long number, const long a[6]);
long on_mmap(long number, const long a[6]);
long on_fstat(long number, const long a[6]);
long on_fstatfs(long number, const long a[6]);
long on_flock(long number, const long a[6]);
long on_fcntl(long number, const long a[6]);
long on_close(long number, const long a[6]);
long on_new_descriptor(long number, const long a[6]);
long on_dup_to(long number, const long a[6]);

#endif
