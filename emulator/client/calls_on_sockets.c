#include "calls_on_sockets.h"

#include "handle.h"
#include "host.h"
#include "uevent.h"
#include "write_note.h"

long on_socket(long number, const long a[6])
{
	if ((int)a[0] == AF_NETLINK && (int)a[2] == NETLINK_UEVENTS)
		return monitor_socket((int)a[1]);
	return kernel_call_with(number, a);
}

long on_bind(long number, const long a[6])
{
	note_bind((void *)a[1], (socklen_t)a[2]);
	return is_monitor((int)a[0]) ? monitor_bind((int)a[0], (void *)a[1], (socklen_t)a[2])
				     : kernel_call_with(number, a);
}

long on_getsockname(long number, const long a[6])
{
	struct handle handle;

	if (is_handle((int)a[0], &handle))
		return -ENOTSOCK;
	return is_monitor((int)a[0]) ? monitor_getsockname((int)a[0], (void *)a[1], (void *)a[2])
				     : kernel_call_with(number, a);
}

long on_setsockopt(long number, const long a[6])
{
	if ((int)a[1] == NETLINK_LEVEL && is_monitor((int)a[0]))
		return monitor_setsockopt((int)a[0], (int)a[2], (void *)a[3], (socklen_t)a[4]);
	return kernel_call_with(number, a);
}

long on_getsockopt(long number, const long a[6])
{
	struct handle handle;
	long result = is_handle((int)a[0], &handle) ? -ENOTSOCK : kernel_call_with(number, a);

	if (!result)
		correct_socket_option((int)a[0], (int)a[1], (int)a[2], (void *)a[3], (socklen_t *)a[4]);
	return result;
}

long on_recvfrom(long number, const long a[6])
{
	if (is_monitor((int)a[0]))
		return monitor_recvfrom((int)a[0], (void *)a[1], (size_t)a[2], (int)a[3], (void *)a[4], (void *)a[5]);
	return sleep_in(PLAINLY, number, a);
}

long on_recvmsg(long number, const long a[6])
{
	long result;

	if (is_monitor((int)a[0]))
		return monitor_recvmsg((int)a[0], (void *)a[1], (int)a[2]);
	if ((result = sleep_in(PLAINLY, number, a)) >= 0)
		received((void *)a[1]);
	return result;
}

long on_recvmmsg(long number, const long a[6])
{
	struct mmsghdr *messages = (void *)a[1];
	long count;

	if (is_monitor((int)a[0]))
		return monitor_recvmmsg((int)a[0], messages, (unsigned int)a[2], (int)a[3]);
	count = sleep_in(PLAINLY, number, a);
	for (long i = 0; i < count; i++)
		received(&messages[i].msg_hdr);
	return count;
}
