/* Write, read and map the extension unit of uvc-webcam, from constant memory where a program may use that. */

#include <fcntl.h>
#include <linux/usb/video.h>
#include <linux/uvcvideo.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

static const __u8 sent[4] = {1, 2, 3, 4};
static const struct uvc_menu_info items[] = {{1, "One"}, {7, "Seven"}};

int main(void) {
    int fd = open("/dev/video0", O_RDWR);
    __u8 got[4] = {0};
    struct uvc_xu_control_query set = {3, 1, UVC_SET_CUR, 4, (__u8 *)sent}, get = {3, 1, UVC_GET_CUR, 4, got};
    struct uvc_xu_control_mapping mapping = {
        .id = 0x0a046d01, .name = "Knob", .selector = 1, .size = 8, .v4l2_type = V4L2_CTRL_TYPE_MENU,
        .menu_info = (struct uvc_menu_info *)items, .menu_count = 2,
    };
    struct v4l2_control knob = {mapping.id, 1};
    memcpy(mapping.entity, "v4l2mock-xu-test", 16);
    if (ioctl(fd, UVCIOC_CTRL_QUERY, &set) || ioctl(fd, UVCIOC_CTRL_MAP, &mapping) || ioctl(fd, VIDIOC_S_CTRL, &knob) ||
        ioctl(fd, UVCIOC_CTRL_QUERY, &get))
        perror("extension unit");
    printf("%d %d %d %d\n", got[0], got[1], got[2], got[3]);
}
