/* The handlers of system calls of poll, select and epoll. */
#ifndef V4L2_MOCK_CALLS_THAT_WAIT_H
#define V4L2_MOCK_CALLS_THAT_WAIT_H

#include "prelude.h"

long on_ppoll(long number, const long a[6]);
long on_pselect(long number, const long a[6]);
long on_poll(long number, const long a[6]);
long on_select(long number, const long a[6]);
long on_epoll_ctl(long number, const long a[6]);
long on_epoll_wait(long number, const long a[6]);

#endif
