/* umockdev COMMAND...: run a command with a /dev/video0 whose G_DV_TIMINGS is a C handler. Start it under umockdev-wrapper. */
#include <linux/videodev2.h>
#include <sys/wait.h>
#include <umockdev.h>

static gboolean answer(UMockdevIoctlBase *handler, UMockdevIoctlClient *client)
{
	struct v4l2_dv_timings timings = { .bt.width = 1920 };
	g_autoptr(UMockdevIoctlData) argument =
		umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(client), 0, sizeof(timings), NULL);

	(void)handler;
	umockdev_ioctl_data_update(argument, 0, (guint8 *)&timings, sizeof(timings));
	umockdev_ioctl_client_complete(client, 0, 0);
	return TRUE;
}

int main(int count, char **arguments)
{
	g_autoptr(UMockdevTestbed) testbed = umockdev_testbed_new();
	UMockdevIoctlBase *handler = umockdev_ioctl_base_new();
	int status = 1;

	umockdev_testbed_add_from_string(
		testbed, "P: /devices/video0\nN: video0\nE: SUBSYSTEM=video4linux\nE: DEVNAME=/dev/video0\n", NULL);
	g_signal_connect(handler, "handle-ioctl", G_CALLBACK(answer), NULL);
	if (count > 1 && umockdev_testbed_attach_ioctl(testbed, "/dev/video0", handler, NULL))
		g_spawn_sync(NULL, arguments + 1, NULL, 0, NULL, NULL, NULL, NULL, &status, NULL);
	return status != 0;
}
