/*
 * snapshots FOLDER [MISTAKE]: save twelve small pictures, and the frame interval in a file beside them.
 *
 * Without a MISTAKE it believes nothing that the driver has not said. It follows a new mode, waits a while for a lost
 * signal or device, and otherwise gives up with status 1.
 */
#include "checks.h"

#include <poll.h>
#include <stdint.h>
#include <sys/stat.h>

#define PICTURES 12
#define SAVED_WIDTH 320
#define SAVED_HEIGHT 180
#define BUFFERS 4
#define PATIENCE 10		/* times that it starts */
#define PAUSE 100		/* milliseconds after a start that gave no frame */
#define LONGEST_WAIT 2000	/* milliseconds for a frame */

static const char *folder, *mistake = "";
static int fd = -1, saved;
static struct v4l2_pix_format format;
static struct { uint8_t *start; size_t length; } *buffers;
static unsigned int buffer_count;

static int makes(const char *name)
{
	return !strcmp(mistake, name);
}

static int call(unsigned long request, void *argument)
{
	int result;

	do
		result = ioctl(fd, request, argument);
	while (result && errno == EINTR);
	return result;
}

/* It ends at a page that is not mapped, so that a copy that is too long cannot go unnoticed. */
static void *guarded(size_t size)
{
	size_t page = getpagesize(), pages = (size + page - 1) / page * page;
	uint8_t *memory = mmap(NULL, pages + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(memory != MAP_FAILED && !mprotect(memory + pages, page, PROT_NONE));
	return memory + pages - size;
}

static FILE *create(const char *name)
{
	char *path;
	FILE *file;

	CHECK(asprintf(&path, "%s/%s", folder, name) > 0 && (file = fopen(path, "w")));
	free(path);
	return file;
}

/* Setting up */

static int open_device(void)
{
	struct v4l2_event_subscription changes = { .type = V4L2_EVENT_SOURCE_CHANGE };

	if ((fd = open(VIDEO, O_RDWR | O_NONBLOCK)) < 0)
		return -1;
	/* Before the timings are read, so that no change falls between. A camera has no such events. */
	if (!makes("never-subscribes"))
		call(VIDIOC_SUBSCRIBE_EVENT, &changes);
	return 0;
}

static int follow_signal(void)
{
	struct v4l2_dv_timings timings = { 0 };

	if (makes("keeps-timings"))
		return 0;
	if (call(VIDIOC_QUERY_DV_TIMINGS, &timings))
		return errno == ENOTTY || errno == ENODATA ? 0 : -1;
	return call(VIDIOC_S_DV_TIMINGS, &timings);
}

static int set_format(void)
{
	const struct v4l2_pix_format asked = { .width = 640, .height = 480, .pixelformat = V4L2_PIX_FMT_YUYV };
	struct v4l2_format request = { .type = CAPTURE, .fmt.pix = asked };

	if (call(VIDIOC_S_FMT, &request))
		return -1;
	format = request.fmt.pix;
	if (makes("believes-size"))
		format.width = asked.width, format.height = asked.height;
	if (makes("believes-format"))
		format.pixelformat = asked.pixelformat;
	if (makes("believes-stride"))
		format.bytesperline = 2 * format.width;
	if (makes("believes-sizeimage"))
		CHECK(format.sizeimage == format.bytesperline * format.height);
	CHECK(format.pixelformat == V4L2_PIX_FMT_YUYV || format.pixelformat == V4L2_PIX_FMT_UYVY);
	return 0;
}

static int set_interval(void)
{
	const struct v4l2_fract asked = { 1, 30 };
	struct v4l2_streamparm request = { .type = CAPTURE, .parm.capture.timeperframe = asked };
	struct v4l2_fract given;
	FILE *file;

	if (call(VIDIOC_S_PARM, &request)) {
		if (errno != ENOTTY || makes("needs-s-parm"))
			return -1;
		request.parm.capture.timeperframe = (struct v4l2_fract){ 0, 0 };
	}
	given = makes("believes-interval") ? asked : request.parm.capture.timeperframe;
	if (given.numerator || makes("divides-by-interval"))
		printf("%u fps\n", given.denominator / given.numerator);
	file = create("interval");
	fprintf(file, "%u/%u\n", given.numerator, given.denominator);
	return fclose(file);
}

static int map_buffers(void)
{
	struct v4l2_requestbuffers request = { .count = BUFFERS, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP };

	if (call(VIDIOC_REQBUFS, &request))
		return -1;
	if (makes("believes-in-enough-buffers"))
		request.count = BUFFERS;
	buffers = guarded((makes("believes-in-few-buffers") ? BUFFERS : request.count) * sizeof(*buffers));
	while (buffer_count < request.count) {
		struct v4l2_buffer buffer = { .index = buffer_count, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP };
		void *start;

		if (call(VIDIOC_QUERYBUF, &buffer))
			return -1;
		if ((start = mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, fd, buffer.m.offset)) == MAP_FAILED)
			return -1;
		buffers[buffer_count].start = start;
		buffers[buffer_count++].length = buffer.length;
		if (call(VIDIOC_QBUF, &buffer))
			return -1;
	}
	return 0;
}

static int set_up(void)
{
	return open_device() || follow_signal() || set_format() || set_interval() || map_buffers() || stream(fd, 1);
}

static int may_come_back(int error)
{
	CHECK(error != EACCES || !makes("gives-up-before-udev"));
	return error == ENOENT || error == EACCES || error == ENOLINK || error == ENOLCK || error == ERANGE;
}

static void close_device(void)
{
	if (fd < 0)
		return;
	stream(fd, 0);
	if (makes("frees-before-unmapping"))
		CHECK(!request(fd, 0, V4L2_MEMORY_MMAP));
	for (unsigned int index = 0; index < buffer_count && !makes("never-unmaps"); index++)
		munmap(buffers[index].start, buffers[index].length);
	buffer_count = 0;
	close(fd);
	fd = -1;
}

/* Capturing */

static uint8_t clip(int value)
{
	return value < 0 ? 0 : value > 255 ? 255 : value;
}

static void save(const uint8_t *frame)
{
	int luma_first = format.pixelformat == V4L2_PIX_FMT_YUYV;
	char name[16];
	FILE *file;

	sprintf(name, "%02d.ppm", saved++);
	file = create(name);
	fprintf(file, "P6 %d %d 255\n", SAVED_WIDTH, SAVED_HEIGHT);
	for (int row = 0; row < SAVED_HEIGHT; row++) {
		const uint8_t *line = frame + (2 * row + 1) * format.height / (2 * SAVED_HEIGHT) * format.bytesperline;

		for (int column = 0; column < SAVED_WIDTH; column++) {
			const uint8_t *pair = line + (2 * column + 1) * format.width / (4 * SAVED_WIDTH) * 4;
			int y = 298 * (pair[!luma_first] - 16);
			int u = pair[luma_first] - 128, v = pair[luma_first + 2] - 128;

			putc_unlocked(clip((y + 409 * v) / 256), file);
			putc_unlocked(clip((y - 100 * u - 208 * v) / 256), file);
			putc_unlocked(clip((y + 516 * u) / 256), file);
		}
	}
	CHECK(!fclose(file));
}

static int is_whole(const struct v4l2_buffer *buffer)
{
	int is_flagged = buffer->flags & V4L2_BUF_FLAG_ERROR;
	int is_short = buffer->bytesused < format.bytesperline * format.height;

	return (!is_flagged || makes("ignores-error-flag")) && (!is_short || makes("ignores-bytesused"));
}

static int take_frame(unsigned int taken)
{
	struct v4l2_buffer buffer = { .type = CAPTURE, .memory = V4L2_MEMORY_MMAP }, again;
	const uint8_t *frame;

	if (call(VIDIOC_DQBUF, &buffer))
		return errno == EAGAIN ? 0 : -1;
	again = buffer;
	frame = buffers[makes("believes-order") ? taken % buffer_count : buffer.index].start;
	if (makes("copies-length"))
		frame = memcpy(guarded(format.sizeimage), frame, buffer.length);
	if (makes("queues-too-soon") && call(VIDIOC_QBUF, &again))
		return -1;
	if (is_whole(&buffer))
		save(frame);
	else if (makes("keeps-bad-buffers"))
		return 1;
	if (makes("queues-too-soon"))
		return 1;
	while (call(VIDIOC_QBUF, &again))
		if (!makes("insists-on-qbuf"))
			return -1;
	return 1;
}

/* Until there are enough pictures, or the stream must be set up again. */
static void capture(void)
{
	struct pollfd wait = { fd, makes("never-dequeues-events") ? POLLIN : POLLIN | POLLPRI };
	struct v4l2_event event;
	int taken = 0, result = 0;

	while (saved < PICTURES && result >= 0) {
		int has_no_limit = makes("never-subscribes") || makes("waits-for-ever") || makes("never-restarts");
		int ready = poll(&wait, 1, has_no_limit ? -1 : LONGEST_WAIT);

		CHECK(ready >= 0 || !makes("gives-up-at-a-signal"));
		CHECK(ready || !makes("gives-up-at-a-time-out"));
		if (ready < 0 && errno == EINTR)
			continue;
		if (ready != 1 || wait.revents & POLLERR)
			return;
		if (wait.revents & POLLPRI) {
			call(VIDIOC_DQEVENT, &event);
			if (makes("never-restarts"))
				continue;
			return;
		}
		taken += result = take_frame(taken);
	}
}

int main(int count, char **arguments)
{
	CHECK(count > 1);
	folder = arguments[1];
	mkdir(folder, 0777);
	mistake = count > 2 ? arguments[2] : "";
	for (int tries = 0; tries < PATIENCE; tries++) {
		int before = saved;

		if (!set_up())
			capture();
		if (saved == PICTURES)
			return 0;
		if (saved == before && !may_come_back(errno) && tries > 1)
			break;
		close_device();
		if (saved == before)
			poll(NULL, 0, PAUSE);
	}
	perror("snapshots");
	return 1;
}
