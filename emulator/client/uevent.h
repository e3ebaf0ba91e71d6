/*
 * Monitors: what a program gets when it asks for a NETLINK_KOBJECT_UEVENT socket.
 *
 * Only privilege can send on the real one. So a monitor is a connection to the server, which also gets
 * a real socket and passes on the machine's own events. Each message is exactly netlink's, so poll,
 * epoll and libudev's socket filters work on it as they are. Addresses and credentials are corrected.
 *
 * Like a handle, a monitor is known by its own address. When its server ends, it becomes a new one.
 */
#ifndef V4L2_MOCK_UEVENT_H
#define V4L2_MOCK_UEVENT_H

#include "prelude.h"

#include <sys/socket.h>

#define NETLINK_UEVENTS 15
#define NETLINK_LEVEL 270

/* Each returns as the system call of that name does. Without a server, the socket is a real one. */
long monitor_socket(int type);
long monitor_bind(int fd, const void *address, socklen_t size);
long monitor_getsockname(int fd, void *address, socklen_t *size);
/* For the options of NETLINK_LEVEL. */
long monitor_setsockopt(int fd, int name, const void *value, socklen_t size);
long monitor_recvmsg(int fd, struct msghdr *message, int flags);
long monitor_recvfrom(int fd, void *buffer, size_t size, int flags, void *sender, socklen_t *sender_size);
long monitor_recvmmsg(int fd, struct mmsghdr *messages, unsigned int count, int flags);

/* Correct a successful getsockopt(), of any socket. */
void correct_socket_option(int fd, int level, int name, int *value, const socklen_t *size);

#endif
