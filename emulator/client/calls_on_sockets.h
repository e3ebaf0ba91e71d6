/* The handlers of system calls on sockets, for monitors of uevents and for handles that arrive over a socket. */
#ifndef V4L2_MOCK_CALLS_ON_SOCKETS_H
#define V4L2_MOCK_CALLS_ON_SOCKETS_H

#include "prelude.h"

long on_socket(long number, const long a[6]);
long on_bind(long number, const long a[6]);
long on_getsockname(long number, const long a[6]);
long on_setsockopt(long number, const long a[6]);
long on_getsockopt(long number, const long a[6]);
long on_recvfrom(long number, const long a[6]);
long on_recvmsg(long number, const long a[6]);
long on_recvmmsg(long number, const long a[6]);

#endif
