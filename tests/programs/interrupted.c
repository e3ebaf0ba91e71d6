/* Waits on two of `webcam`, under a rule that fails every second wait on each node with EINTR. */
#include "checks.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

static int ready, quiet, other, pipe_ends[2];	/* the first two are of video0 */

static void poll_fails_with_no_revents_though_handles_are_ready(void)
{
	struct pollfd fds[] = { { pipe_ends[1], POLLOUT }, { ready, POLLIN }, { quiet, POLLPRI } };

	CHECK(poll(fds, 3, 7000) == 2 && poll(fds, 3, 0) == 2 && poll(fds, 1, -1) == 1);
	FAILS(poll(fds, 3, 7000), EINTR);
	CHECK(!fds[0].revents && !fds[1].revents && !fds[2].revents);
	CHECK(!ppoll(fds + 2, 1, &(struct timespec){ 0, 1 }, NULL));
	FAILS(ppoll(fds + 2, 1, NULL, NULL), EINTR);
}

static void select_fails_with_its_sets_unchanged(void)
{
	fd_set asked, urgent;

	FD_ZERO(&asked);
	FD_SET(quiet, &asked);
	FD_SET(pipe_ends[0], &asked);
	urgent = asked;
	CHECK(!select(FD_SETSIZE, NULL, NULL, &urgent, &(struct timeval){ 0, 1000 }));
	urgent = asked;
	FAILS(select(FD_SETSIZE, NULL, NULL, &urgent, NULL), EINTR);
	CHECK(!memcmp(&urgent, &asked, sizeof(asked)));
}

static void a_select_that_wakes_for_nothing_is_one_wait(void)
{
	int ends[2];
	fd_set urgent;

	CHECK(!pipe(ends) && !close(ends[1]));	/* a hang-up, which this set does not report */
	FD_ZERO(&urgent);
	FD_SET(ends[0], &urgent);
	FD_SET(quiet, &urgent);
	CHECK(!pselect(FD_SETSIZE, NULL, NULL, &urgent, &(struct timespec){ 0, 50000000 }, NULL));
	FD_SET(quiet, &urgent);
	FAILS(pselect(FD_SETSIZE, NULL, NULL, &urgent, NULL, NULL), EINTR);
}

static int watch(int epoll, int fd, unsigned int events)
{
	return epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){ events, { .fd = fd } });
}

static void epoll_loses_no_edge_and_counts_only_sets_with_a_handle(void)
{
	int epoll = epoll_create1(0), copy = dup(epoll), foreign = epoll_create1(0);
	struct epoll_event got[4];

	CHECK(!watch(copy, quiet, EPOLLPRI) && !epoll_wait(epoll, got, 4, 1));
	CHECK(!epoll_wait(epoll, got, 4, 0) && !epoll_wait(foreign, got, 4, 1));
	CHECK(!watch(epoll, ready, EPOLLIN | EPOLLET) && !watch(epoll, pipe_ends[1], EPOLLOUT | EPOLLONESHOT));
	FAILS(epoll_wait(epoll, got, 4, 9000), EINTR);
	CHECK(epoll_pwait(epoll, got, 4, -1, NULL) == 2);
	FAILS(epoll_pwait(copy, got, 4, -1, NULL), EINTR);
	CHECK(!epoll_ctl(epoll, EPOLL_CTL_DEL, ready, NULL) && !epoll_ctl(epoll, EPOLL_CTL_DEL, quiet, NULL));
	CHECK(!epoll_wait(epoll, got, 4, 1) && !epoll_wait(epoll, got, 4, 1));
}

static void each_node_of_a_wait_counts_it(void)
{
	struct pollfd fds[] = { { ready, POLLIN }, { other, POLLPRI } };

	for (int i = 0; i < 2; i++) {
		CHECK(poll(fds, 2, -1) == 1);
		FAILS(poll(fds, 2, -1), EINTR);
	}
}

int main(void)
{
	ready = starved();
	quiet = open(VIDEO, O_RDWR);
	other = open("/dev/video1", O_RDWR);
	CHECK(!pipe(pipe_ends) && !queue(ready, 0) && poll(&(struct pollfd){ ready, POLLIN }, 1, -1) == 1);
	FAILS(poll(&(struct pollfd){ ready, POLLIN }, 1, -1), EINTR);
	RUN(poll_fails_with_no_revents_though_handles_are_ready);
	RUN(select_fails_with_its_sets_unchanged);
	RUN(a_select_that_wakes_for_nothing_is_one_wait);
	RUN(epoll_loses_no_edge_and_counts_only_sets_with_a_handle);
	RUN(each_node_of_a_wait_counts_it);
}
