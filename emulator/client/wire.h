/*
 * The protocol between the client, here called the library, and the server (doors/preload/wire.py is the other end).
 *
 * Every socket is AF_UNIX, SOCK_SEQPACKET. Every message is one struct wire, then any payload.
 *
 * A *handle* is a connection to the server, and is the descriptor that the program holds, so it
 * ends with its last holder. It carries WIRE_OPEN and its answer; after that the server shuts
 * down its sending side, and the library sends nothing on it but WIRE_CHANNEL. WIRE_INTERRUPT
 * may come before the answer.
 *
 * A *channel* is one end of a socketpair whose other end went to the server over a handle. It
 * belongs to that handle and carries one call at a time: a request, any number of steps that the
 * server asks for, and WIRE_DONE. Concurrent calls use several channels. An idle channel does not
 * keep its handle alive. The end of either kind of socket means ENODEV.
 *
 * A blocked call sleeps in recvmsg() on its channel, so the kernel decides between EINTR and a
 * restart. A restart is invisible, and usually rightly so. When it would now get another answer,
 * whoever knows that sets O_NONBLOCK on the library's end: that wakes nobody, but makes a restarted
 * recvmsg() return. For this the server holds the library's end too, and so it needs a second
 * socketpair, the *lifeline*, to learn that the library has let go.
 */
#ifndef V4L2_MOCK_WIRE_H
#define V4L2_MOCK_WIRE_H

#include <stdint.h>

struct wire {
	uint32_t kind;
	uint32_t flags;		/* in requests: the file's status flags, of which O_NONBLOCK counts */
	int64_t value;		/* in answers: the result, or a negative errno */
	uint64_t address;
	uint64_t length;
	uint64_t offset;
	uint64_t image;		/* in requests: random, kept across fork and new after exec */
};

enum wire_kind {
	/* On a handle. */
	WIRE_OPEN = 1,		/* flags: of open(); value: the device number (makedev); offset: a ticket or 0 */
	WIRE_CHANNEL = 2,	/* carries the server's end, the library's end and a lifeline; not answered */

	/* Requests on a channel. */
	WIRE_IOCTL = 3,		/* value: the request, cut to 32 bits; address: the argument;
				 * payload: _IOC_SIZE bytes of it if the request has _IOC_WRITE */
	WIRE_READ = 4,		/* address, length */
	WIRE_WRITE = 5,		/* address, length */
	WIRE_MMAP = 6,		/* value: prot; address: the flags of mmap(); length, offset.
				 * WIRE_DONE carries a file to map from its start, then close. */
	WIRE_POLL = 7,		/* value: the events wanted; length: 1 to ask for a watch, or 2 for an epoll set's;
				 * address: 0 or a wire_wait; offset: with that, the wait's time limit in nanoseconds, or 0.
				 * Never blocks. WIRE_DONE has the events that hold, and carries the watch if asked.
				 * Or it has in `address` the errno with which a rule ends the wait. */
	WIRE_INTERRUPT = 8,	/* a signal cut the wait short; WIRE_DONE still follows, perhaps with -EINTR.
				 * value: 1 if the same request will then come again, as the same call */
	WIRE_LOCK = 14,		/* length: 1 to ask for the file to lock in the handle's place, which WIRE_DONE carries */
	WIRE_NEW_FLAGS = 16,	/* the handle's status flags have been set, for every process that has it */

	/* Steps, from the server. None has a payload. */
	WIRE_LOAD = 9,		/* carries a file: pwrite address, length to it at offset; answer WIRE_STEPPED */
	WIRE_STORE = 10,	/* carries a file: pread from offset to address, length; not answered,
				 * and a fault turns the call's result into EFAULT unless value is 1 */
	WIRE_COPY_OUT = 20,	/* as WIRE_STORE, from a buffer that cannot shrink; answer WIRE_STEPPED */
	WIRE_CHECK = 15,	/* whether address, length can be written; answer WIRE_STEPPED */
	WIRE_LEND = 11,		/* value: one of the program's descriptors; answer WIRE_STEPPED, carrying it */
	WIRE_STEPPED = 12,	/* from the library; value: 0, -EFAULT or -EBADF */

	/*
	 * The end of a call, or of WIRE_OPEN. After an ioctl, the payload (if any) replaces the argument,
	 * whatever the result. If an ioctl's answer carries a file, that file becomes the program's: at the
	 * lowest free number, close-on-exec if flags has O_CLOEXEC, its number stored as an int at
	 * `offset` bytes into the argument.
	 */
	WIRE_DONE = 13,

	/* On a monitor: see uevent.h. After WIRE_DONE the server sends only uevents, with no struct wire before them. */
	WIRE_MONITOR = 17,	/* in place of WIRE_OPEN; carries a real uevent socket, if one can be had */
	WIRE_GROUPS = 18,	/* value: the groups to hear from now on; not answered */
	WIRE_UEVENT = 19,	/* from another server of the root, on a connection of its own; payload: a uevent */
};

/* Each call of poll(), select() or epoll_wait() that may sleep says so once to each of its nodes. */
enum wire_wait {
	WIRE_WAIT_BEGINS = 1,
	WIRE_WAIT_ONLY_BEGINS = 2,	/* and the message asks nothing about events */
};

#define WIRE_OVERFLOW '\0'	/* a message of this one byte says that uevents were lost */
#define WIRE_WAS_INTERRUPTED 1	/* in the flags of WIRE_DONE: its -EINTR answers WIRE_INTERRUPT */

/*
 * A *watch* is a socket that the server keeps readable for as long as any of the wanted events, or
 * POLLERR or POLLHUP, holds, and writes to again at each wake-up, for edge-triggered epoll. The
 * library only waits on it, never reads it, and then asks with WIRE_POLL what holds. Every request
 * for one handle and set of events gets the same open file. It hangs up when the handle or the
 * server ends. It takes WIRE_CHANNEL as its handle does, and does not keep the handle alive.
 */

/*
 * A server with real nodes answers WIRE_OPEN with -ENOKEY unless it brings a ticket. The library then
 * opens the real node, so that the kernel checks its permissions, reads a ticket (a uint64_t) from it
 * with this ioctl, and sends WIRE_OPEN again on a new connection, which takes over the open handle.
 * It closes the real node after the answer.
 */
#define WIRE_TICKET_IOCTL 0x8008fd4dU

#define WIRE_MEDIA_MAJOR 385

/* The parts of an ioctl's request. */
#define REQUEST_IN (1U << 30)
#define REQUEST_OUT (2U << 30)
#define REQUEST_SIZE(request) ((request) >> 16 & 0x3fff)

#endif
