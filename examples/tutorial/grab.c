/*
 * grab FOLDER: save ten grey pictures from /dev/video0.
 *
 * It works on most webcams. docs/tutorial.md looks for its mistakes, and fixes them.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#define PICTURES 10
#define BUFFERS 4
#define TYPE V4L2_BUF_TYPE_VIDEO_CAPTURE
#define MUST(request, argument) do { if (ioctl(fd, request, argument)) err(1, #request); } while (0)

/* In YUYV, every other byte is a pixel's brightness. */
static void save(const char *folder, int number, const unsigned char *frame, const struct v4l2_pix_format *pix)
{
	char path[4096];

	snprintf(path, sizeof path, "%s/%d.pgm", folder, number);
	FILE *file = fopen(path, "w");
	if (!file)
		err(1, "%s", path);
	fprintf(file, "P5 %u %u 255\n", pix->width, pix->height);
	for (unsigned y = 0; y < pix->height; y++)
		for (unsigned x = 0; x < pix->width; x++)
			putc(frame[y * pix->width * 2 + x * 2], file);
	if (fclose(file))
		err(1, "%s", path);
}

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(2, "usage: grab FOLDER");
	mkdir(argv[1], 0777);

	int fd = open("/dev/video0", O_RDWR);
	if (fd < 0)
		err(1, "/dev/video0");

	struct v4l2_format format = {
		.type = TYPE, .fmt.pix = {.width = 640, .height = 480, .pixelformat = V4L2_PIX_FMT_YUYV},
	};
	MUST(VIDIOC_S_FMT, &format);
	if (format.fmt.pix.pixelformat != V4L2_PIX_FMT_YUYV)
		errx(1, "the camera has no YUYV");

	struct v4l2_requestbuffers request = {.type = TYPE, .memory = V4L2_MEMORY_MMAP, .count = BUFFERS};
	MUST(VIDIOC_REQBUFS, &request);
	unsigned char *frames[request.count];
	for (unsigned i = 0; i < request.count; i++) {
		struct v4l2_buffer buffer = {.type = TYPE, .memory = V4L2_MEMORY_MMAP, .index = i};
		MUST(VIDIOC_QUERYBUF, &buffer);
		frames[i] = mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, fd, buffer.m.offset);
		if (frames[i] == MAP_FAILED)
			err(1, "mmap");
		MUST(VIDIOC_QBUF, &buffer);
	}

	MUST(VIDIOC_STREAMON, &(int){TYPE});
	for (int saved = 0; saved < PICTURES;) {
		struct v4l2_buffer buffer = {.type = TYPE, .memory = V4L2_MEMORY_MMAP};
		if (ioctl(fd, VIDIOC_DQBUF, &buffer))
			continue; /* interrupted: try again */
		save(argv[1], saved++, frames[buffer.index], &format.fmt.pix);
		MUST(VIDIOC_QBUF, &buffer);
	}
	printf("saved %d pictures of %ux%u\n", PICTURES, format.fmt.pix.width, format.fmt.pix.height);
	return 0;
}
