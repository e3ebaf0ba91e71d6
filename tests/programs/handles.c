/* What a program can do with a handle of `webcam`. */
#include "checks.h"

#include <pthread.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>

#define FRAME (640 * 480 * 2)

static char *self;
static char frame[FRAME + 1];

static int count_descriptors(void)
{
	int count = 0;

	for (int fd = 0; fd < 1200; fd++)
		count += fcntl(fd, F_GETFD) >= 0;
	return count;
}

static void a_handle_is_one_ordinary_descriptor(void)
{
	int before = count_descriptors(), lowest = dup(0), fd, on = 1;

	close(lowest);
	CHECK((fd = open(VIDEO, O_RDONLY | O_CLOEXEC)) == lowest && answers(fd) && dup(0) == lowest + 1);
	CHECK(fcntl(fd, F_GETFD) == FD_CLOEXEC && (fcntl(fd, F_GETFL) & (3 | O_NONBLOCK)) == O_RDONLY);
	CHECK(!ioctl(fd, FIONBIO, &on) && fcntl(fd, F_GETFL) & O_NONBLOCK && !isatty(fd));
	FAILS(write(fd, frame, 1), EBADF);
	CHECK(!close(fd) && !close(lowest + 1) && count_descriptors() == before);
}

static void libcs_syscall_function_is_a_door_too(void)
{
	struct v4l2_capability capability;
	long fd = syscall(SYS_openat, AT_FDCWD, VIDEO, O_RDWR);

	CHECK(!syscall(SYS_ioctl, fd, (long)(int)VIDIOC_QUERYCAP, &capability) && capability.version);
	CHECK(syscall(SYS_read, fd, frame, sizeof(frame)) == FRAME && !syscall(SYS_close, fd));
}

static void a_bad_pointer_is_efault_and_the_handle_goes_on(void)
{
	char *locked = mmap(NULL, FRAME, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct v4l2_ext_controls controls = { .count = 1, .controls = (void *)8 };
	int fd;

	if (!wants_bad_pointers())
		return;
	fd = open(VIDEO, O_RDWR);
	FAILS(ioctl(fd, VIDIOC_QUERYCAP, NULL), EFAULT);
	FAILS(ioctl(fd, VIDIOC_QUERYCAP, (void *)-4096), EFAULT);
	FAILS(ioctl(fd, VIDIOC_QUERYCAP, locked), EFAULT);
	FAILS(ioctl(fd, VIDIOC_S_FMT, (void *)8), EFAULT);
	FAILS(ioctl(fd, VIDIOC_G_EXT_CTRLS, &controls), EFAULT);
	FAILS(ioctl(fd, VIDIOC_QUERY_DV_TIMINGS, NULL), ENOTTY);
	FAILS(read(fd, locked, FRAME), EFAULT);
	CHECK(answers(fd) && !close(fd) && !munmap(locked, FRAME));
}

static int passed_through_a_socket(int fd)
{
	union { struct cmsghdr header; char bytes[CMSG_SPACE(sizeof(int))]; } room;
	struct msghdr message = { .msg_iov = &(struct iovec){ frame, 1 }, .msg_iovlen = 1, .msg_control = &room };
	int ends[2];

	memset(&room, 0, message.msg_controllen = sizeof(room));
	room.header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS };
	memcpy(CMSG_DATA(&room.header), &fd, sizeof(fd));
	CHECK(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends) && sendmsg(ends[0], &message, 0) == 1 && !close(fd));
	CHECK(open("/dev/null", O_RDONLY) == fd && !read(fd, frame, 1) && !close(fd));
	CHECK(recvmsg(ends[1], &message, 0) == 1 && !close(ends[0]) && !close(ends[1]));
	memcpy(&fd, CMSG_DATA(&room.header), sizeof(fd));
	return fd;
}

static void a_handle_survives_dup_sockets_fork_and_exec(void)
{
	int fd = passed_through_a_socket(open(VIDEO, O_RDWR)), other = open("/dev/null", O_RDONLY);
	pid_t child;

	CHECK(read(fd, frame, 10) == 10 && !read(other, frame, 10));
	CHECK(dup2(fd, other) == other && !close(fd) && read(other, frame, 10) == 10);
	if (!(child = fork())) {
		dup2(other, 99);
		execle(self, self, "inherited", (char *)NULL, (char *[]){ NULL });
	}
	CHECK(succeeded(child) && read(other, frame, FRAME) == FRAME - 30 && !close(other));
}

static void a_handle_ends_with_its_last_holder_even_a_killed_one(void)
{
	int fd = starved(), other = open(VIDEO, O_RDWR), ready[2];
	struct v4l2_buffer buffer;
	pid_t child;

	CHECK(!pipe(ready));
	if (!(child = fork())) {
		close(ready[1]);
		_exit(dequeue(fd, &buffer));
	}
	CHECK(!close(ready[1]) && !read(ready[0], frame, 1) && !close(ready[0]) && !close(fd));
	FAILS(request(other, 2, V4L2_MEMORY_MMAP), EBUSY);
	CHECK(!kill(child, SIGKILL) && !succeeded(child) && !request(other, 2, V4L2_MEMORY_MMAP) && !close(other));
}

static void the_program_may_close_every_other_descriptor(void)
{
	int fd = open(VIDEO, O_RDWR);

	CHECK(answers(fd));
	for (int other = fd + 1; other < 1200; other++)
		close(other);
	CHECK(answers(fd));
	for (int other = 1199; other > fd; other--)	/* and one at a time */
		CHECK(close(other) || answers(fd));
	CHECK(!close(fd));
}

static void *wait_for_frame(void *fd)
{
	struct v4l2_buffer buffer;

	return (void *)(long)(dequeue(*(int *)fd, &buffer) ? errno : 0);
}

static void one_thread_blocks_while_another_queues_or_stops(void)
{
	int fd = starved();
	pthread_t thread;
	void *error;

	for (int round = 0; round < 4; round++) {
		CHECK(!pthread_create(&thread, NULL, wait_for_frame, &fd));
		for (int i = 0; i < 50; i++)
			CHECK(answers(fd));
		CHECK(round < 3 ? !queue(fd, 0) : !stream(fd, 0));
		CHECK(!pthread_join(thread, &error) && (long)error == (round < 3 ? 0 : EINVAL));
	}
	close(fd);
}

static int interrupted_fd = -1;

static void on_alarm(int number)
{
	int saved = errno;

	(void)number;
	if (interrupted_fd >= 0)
		queue(interrupted_fd, 0);
	errno = saved;
}

static void alarms(int flags, long microseconds)
{
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = on_alarm, .sa_flags = flags }, NULL);
	setitimer(ITIMER_REAL, &(struct itimerval){ { 0, microseconds }, { 0, microseconds } }, NULL);
}

static void a_signal_interrupts_or_restarts_and_no_frame_is_lost(void)
{
	int fd = starved();
	struct v4l2_buffer buffer;

	alarms(0, 5000);
	FAILS(dequeue(fd, &buffer), EINTR);
	alarms(SA_RESTART, 20000);
	interrupted_fd = fd;
	CHECK(!dequeue(fd, &buffer));
	interrupted_fd = -1;
	alarms(0, 0);
	CHECK(!stream(fd, 0) && !request(fd, 16, V4L2_MEMORY_MMAP));
	for (int i = 0; i < 16; i++)
		CHECK(!queue(fd, i));
	CHECK(!stream(fd, 1));
	alarms(0, 1000);
	for (unsigned int i = 0; i < 16; i++) {
		while (dequeue(fd, &buffer))
			CHECK(errno == EINTR);
		CHECK(buffer.sequence == i && buffer.index == i);
	}
	/* On a slow machine each frame may have been ready when it was asked for. This call is sure to sleep. */
	FAILS(dequeue(fd, &buffer), EINTR);
	alarms(0, 0);
	CHECK(!close(fd));
}

static void a_mapping_outlives_its_descriptor_and_holds_its_handle(void)
{
	struct v4l2_exportbuffer export = { .type = CAPTURE, .flags = O_RDWR };
	struct v4l2_buffer buffer;
	int fd = starved();
	char *mapped, *exported;

	CHECK(!queue(fd, 0) && !dequeue(fd, &buffer) && !ioctl(fd, VIDIOC_EXPBUF, &export));
	FAILS(mmap(NULL, FRAME, PROT_READ, MAP_PRIVATE, fd, buffer.m.offset), EINVAL);
	CHECK((mapped = mmap(NULL, FRAME, PROT_READ, MAP_SHARED, fd, buffer.m.offset)) != MAP_FAILED);
	CHECK((exported = mmap(NULL, FRAME, PROT_WRITE, MAP_SHARED, export.fd, 0)) != MAP_FAILED);
	CHECK(!ioctl(export.fd, _IOW('b', 0, long), &(long){ 1 }));	/* DMA_BUF_IOCTL_SYNC */
	CHECK(!close(fd) && !close(export.fd) && mapped[0] && (exported[0] = 7) && mapped[0] == 7);
	FAILS(request(fd = open(VIDEO, O_RDWR), 2, V4L2_MEMORY_MMAP), EBUSY);
	CHECK(!munmap(mapped, FRAME) && !request(fd, 2, V4L2_MEMORY_MMAP) && !close(fd));
}

static void streams_and_vectors_read_frames(void)
{
	struct iovec parts[] = { { frame, 100 }, { frame + 100, FRAME } };
	FILE *file = fopen(VIDEO, "r");

	CHECK(file && answers(fileno(file)) && readv(fileno(file), parts, 2) == FRAME);
#ifdef __GLIBC__
	CHECK(fread(frame, 1, sizeof(frame), file) == sizeof(frame) && frame[FRAME] == frame[0]);
#endif
	CHECK(!fclose(file));
}

int main(int count, char **arguments)
{
	if (count > 1)
		return !(read(99, frame, 10) == 10 && answers(open(VIDEO, O_RDWR)));
	self = arguments[0];
	RUN(a_handle_is_one_ordinary_descriptor);
	RUN(libcs_syscall_function_is_a_door_too);
	RUN(a_bad_pointer_is_efault_and_the_handle_goes_on);
	RUN(a_handle_survives_dup_sockets_fork_and_exec);
	RUN(a_handle_ends_with_its_last_holder_even_a_killed_one);
	RUN(the_program_may_close_every_other_descriptor);
	RUN(one_thread_blocks_while_another_queues_or_stops);
	RUN(a_signal_interrupts_or_restarts_and_no_frame_is_lost);
	RUN(a_mapping_outlives_its_descriptor_and_holds_its_handle);
	RUN(streams_and_vectors_read_frames);
}
