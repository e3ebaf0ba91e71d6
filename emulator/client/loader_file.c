#include "loader_file.h"

#include "environment.h"
#include "host.h"
#include "interception.h"
#include "private_fd.h"
#include "process.h"

#define LOADER_NAME "v4l2-mock-loader"

static bool is_loader;
static struct kept descriptor;

/* The library may be reached through a link. */
static bool is_beside(const char *library, char room[PATH_MAX])
{
	const size_t longest = PATH_MAX - sizeof(LOADER_NAME);
	long length = SYS(readlinkat, AT_FDCWD, library, room, longest);

	if (length > 0 && *room == '/')
		room[length] = '\0';
	else if (strlen(library) < longest)
		strcpy(room, library);
	else
		return false;
	strcpy(strrchr(room, '/') + 1, LOADER_NAME);
	return may_access(room, X_OK);
}

const char *find_loader(char room[PATH_MAX])
{
	/* To the kernel a program that it has loaded is still the loader, even if the file has since been removed. */
	static const char own_file[] = "/proc/self/exe";
	const char *installed = variable_after_exec(environ, LOADER_VARIABLE), *library = preload_library();

	if (is_loader && may_access(own_file, X_OK))
		return own_file;
	if (library && is_beside(library, room))
		return room;
	return may_access(installed, X_OK) ? installed : still_kept(descriptor) ? "" : NULL;
}

long execute_loader(const char *path, char *const arguments[], char *const environment[])
{
	long result;

	if (*path)
		return SLEEP(PLAINLY, execve, path, arguments, environment);
	SYS(fcntl, descriptor.fd, F_SETFD, 0);
	result = SLEEP(PLAINLY, execveat, descriptor.fd, "", arguments, environment, AT_EMPTY_PATH);
	SYS(fcntl, descriptor.fd, F_SETFD, FD_CLOEXEC);
	return result;
}

void keep_loader_open(void)
{
	char room[PATH_MAX];
	const char *path = window_is_filtered() && !still_kept(descriptor) ? find_loader(room) : NULL;
	long fd = path ? SYS(openat, AT_FDCWD, path, O_PATH | O_CLOEXEC) : -ENOENT;

	if (fd >= 0)
		descriptor = keep((int)fd);
}

void become_loader(const char *own_path)
{
	is_loader = true;
	if (starts_with(own_path, "/dev/fd/"))
		descriptor = keep(descriptor_named(own_path));
}
