/* poll, select and epoll on a handle of `webcam`, beside a pipe. */
#include "checks.h"

#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/time.h>

static int pipe_ends[2];

static void raise_event(int fd)
{
	struct v4l2_event_subscription wanted = { V4L2_EVENT_CTRL, V4L2_CID_BRIGHTNESS, V4L2_EVENT_SUB_FL_SEND_INITIAL };

	CHECK(!ioctl(fd, VIDIOC_UNSUBSCRIBE_EVENT, &wanted) && !ioctl(fd, VIDIOC_SUBSCRIBE_EVENT, &wanted));
}

static void poll_reports_each_event_by_itself(void)
{
	int fd = starved();
	struct pollfd fds[] = { { fd, POLLIN | POLLPRI | POLLOUT }, { pipe_ends[0], POLLIN }, { -1, POLLIN } };
	volatile nfds_t count = 3;
	struct v4l2_event event;
	char byte;

	CHECK(poll(fds, count, 0) == 1 && fds[0].revents == POLLERR);	/* nothing has ever been queued */
	CHECK(!queue(fd, 0) && poll(fds, count, -1) == 1 && fds[0].revents == POLLIN);
	CHECK(!dequeue(fd, &(struct v4l2_buffer){ 0 }) && !poll(fds, count, 50));
	raise_event(fd);
	CHECK(write(pipe_ends[1], "x", 1) == 1 && ppoll(fds, count, NULL, NULL) == 2);
	CHECK(fds[0].revents == POLLPRI && fds[1].revents == POLLIN && !fds[2].revents);
	CHECK(!ioctl(fd, VIDIOC_DQEVENT, &event) && poll(fds, count, -1) == 1 && !fds[0].revents);
	CHECK(read(pipe_ends[0], &byte, 1) == 1 && !close(fd));
}

static void select_sorts_events_into_its_sets(void)
{
	struct timeval timeout = { 0, 20000 };
	int fd = starved();
	fd_set readable, urgent;

	FD_ZERO(&urgent);
	FD_SET(fd, &urgent);
	CHECK(!select(fd + 1, NULL, NULL, &urgent, &timeout) && !FD_ISSET(fd, &urgent));
#ifdef __GLIBC__	/* musl gives the kernel a copy */
	CHECK(!timeout.tv_usec);
#endif
	FD_SET(fd, &urgent);
	FD_SET(pipe_ends[0], &urgent);
	readable = urgent;
	CHECK(!queue(fd, 0) && select(FD_SETSIZE, &readable, NULL, &urgent, NULL) == 1);
	CHECK(FD_ISSET(fd, &readable) && !FD_ISSET(fd, &urgent) && !FD_ISSET(pipe_ends[0], &readable));
	raise_event(fd);
	urgent = readable;
	CHECK(pselect(fd + 1, &readable, NULL, &urgent, NULL, NULL) == 2 && !close(fd));
}

static int watch(int epoll, int operation, int fd, unsigned int events)
{
	return epoll_ctl(epoll, operation, fd, &(struct epoll_event){ events, { .u64 = 1000 + fd } });
}

static void epoll_has_levels_edges_and_single_shots(void)
{
	int fd = starved(), epoll = epoll_create1(0);
	struct epoll_event got[4];

	CHECK(!watch(epoll, EPOLL_CTL_ADD, pipe_ends[0], EPOLLIN) && !queue(fd, 0));
	FAILS(watch(epoll, EPOLL_CTL_MOD, fd, EPOLLIN), ENOENT);
	CHECK(!watch(epoll, EPOLL_CTL_ADD, fd, EPOLLIN | EPOLLPRI));
	FAILS(watch(epoll, EPOLL_CTL_ADD, fd, EPOLLIN), EEXIST);
	CHECK(poll(&(struct pollfd){ epoll, POLLIN }, 1, -1) == 1);
	for (int i = 0; i < 2; i++)
		CHECK(epoll_wait(epoll, got, 4, -1) == 1 && got[0].events == EPOLLIN && got[0].data.u64 == 1000u + fd);
	CHECK(!watch(epoll, EPOLL_CTL_MOD, fd, EPOLLIN | EPOLLET));
	CHECK(epoll_wait(epoll, got, 4, 0) == 1 && !epoll_wait(epoll, got, 4, 0));
	CHECK(!queue(fd, 1) && epoll_wait(epoll, got, 4, -1) == 1);
	CHECK(!watch(epoll, EPOLL_CTL_MOD, fd, EPOLLPRI | EPOLLONESHOT) && !epoll_wait(epoll, got, 4, 0));
	raise_event(fd);
	CHECK(epoll_wait(epoll, got, 4, 0) == 1 && got[0].events == EPOLLPRI && !epoll_wait(epoll, got, 4, 0));
	CHECK(!watch(epoll, EPOLL_CTL_MOD, fd, EPOLLPRI) && !close(fd) && !epoll_wait(epoll, got, 4, 20) && !close(epoll));
}

static void ignore(int number)
{
	(void)number;
}

static void a_signal_ends_the_wait(void)
{
	struct pollfd handle = { open(VIDEO, O_RDWR), POLLPRI };
	sigset_t blocked, none;

	sigemptyset(&none);
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGUSR1);
	signal(SIGUSR1, ignore);
	CHECK(!sigprocmask(SIG_BLOCK, &blocked, NULL) && !raise(SIGUSR1));
	FAILS(ppoll(&handle, 1, NULL, &none), EINTR);
	CHECK(!sigprocmask(SIG_SETMASK, &none, &blocked) && sigismember(&blocked, SIGUSR1) && !sigismember(&blocked, SIGINT));
}

static sigjmp_buf way_out;

static void jump_out(int number)
{
	siglongjmp(way_out, number);
}

static void wait_until_the_alarm(int fd, int in_poll)
{
	signal(SIGALRM, jump_out);
	if (!sigsetjmp(way_out, 1)) {
		setitimer(ITIMER_REAL, &(struct itimerval){ .it_value.tv_usec = 100000 }, NULL);
		if (in_poll)
			poll(&(struct pollfd){ fd, POLLPRI }, 1, -1);
		else
			dequeue(fd, &(struct v4l2_buffer){ 0 });
		CHECK(!"the call returned");
	}
}

static void a_call_that_a_handler_jumps_out_of_is_over(void)
{
	int fd = starved();

	wait_until_the_alarm(fd, 0);
	CHECK(!queue(fd, 0) && !dequeue(fd, &(struct v4l2_buffer){ 0 }));
	wait_until_the_alarm(fd, 0);
	wait_until_the_alarm(fd, 1);
	CHECK(!close(fd) && !close(starved()));
}

int main(void)
{
	CHECK(!pipe(pipe_ends));
	RUN(poll_reports_each_event_by_itself);
	RUN(select_sorts_events_into_its_sets);
	RUN(epoll_has_levels_edges_and_single_shots);
	RUN(a_signal_ends_the_wait);
	RUN(a_call_that_a_handler_jumps_out_of_is_over);
}
