/* Finding the nodes of `webcam` by every road. It runs in an empty folder. */
#include "checks.h"

#include <dirent.h>
#include <dlfcn.h>
#include <glob.h>
#include <limits.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>

static int is_node(int result, struct stat *status)
{
	int found = !result && S_ISCHR(status->st_mode) && status->st_rdev == makedev(81, 0) && !status->st_size;

	memset(status, 0, sizeof(*status));
	return found;
}

static int opens(int fd)
{
	return answers(fd) && !close(fd);
}

static void every_stat_sees_a_character_device(void)
{
	int fd = open(VIDEO, O_RDONLY), dev = open("/dev", O_RDONLY);
	struct stat status, other;

	CHECK(is_node(stat(VIDEO, &status), &status));
	CHECK(is_node(lstat(VIDEO, &status), &status));
	CHECK(is_node(fstat(fd, &status), &status));
	CHECK(is_node(fstatat(dev, "video0", &status, AT_SYMLINK_NOFOLLOW), &status));
	CHECK(is_node(fstatat(fd, "", &status, AT_EMPTY_PATH), &status));
	CHECK(is_node(syscall(SYS_newfstatat, AT_FDCWD, VIDEO, &status, 0), &status));
	CHECK(!stat(VIDEO, &status) && !fstat(fd, &other) && status.st_ino == other.st_ino);
#ifdef __GLIBC__
	struct statx extended;

	CHECK(!statx(AT_FDCWD, VIDEO, 0, STATX_ALL, &extended) && S_ISCHR(extended.stx_mode));
	CHECK(!statx(fd, "", AT_EMPTY_PATH, STATX_ALL, &extended) && extended.stx_rdev_major == 81);
	int (*old)(int, const char *, struct stat *) = dlsym(RTLD_DEFAULT, "__xstat");

	CHECK(!old || is_node(old(0, VIDEO, &status), &status));	/* only the library still offers it */
#endif
	CHECK(!access(VIDEO, R_OK | W_OK));
	FAILS(stat("/dev/video1", &status), ENOENT);
	close(fd);
	close(dev);
}

static void links_and_relative_paths_reach_the_node(void)
{
	char path[PATH_MAX];
	int here = open(".", O_RDONLY), fd;
	volatile int flags = O_RDWR;
	struct stat status;

	CHECK(!symlink(VIDEO, "camera") && !symlink("camera", "again") && !symlink("/dev", "devices"));
	CHECK(opens(open("again", flags)) && opens(openat(here, "devices/video0", flags)));
	CHECK(opens(open("//dev/./v4l/../video0", O_RDWR)) && opens(open("/dev/char/81:0", O_RDWR)));
	CHECK(opens(open("camera", O_WRONLY | O_CREAT | O_TRUNC, 0644)));
	CHECK(realpath("again", path) && !strcmp(path, VIDEO));
	CHECK(!chdir("/dev") && opens(open("video0", O_RDWR)));
	CHECK(!chdir("/sys/class/video4linux") && !access("video0/name", R_OK));
	CHECK(getcwd(path, sizeof(path)) && !strcmp(path, "/sys/class/video4linux") && !fchdir(here));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd = open(VIDEO, O_RDWR));
	CHECK(opens(open(path, O_RDWR)));
	CHECK(readlink(path, memset(path + 100, 0, 100), 100) == strlen(VIDEO) && !strcmp(path + 100, VIDEO));
	FAILS(open("camera", O_RDWR | O_NOFOLLOW), ELOOP);
	CHECK(!close(fd) && (fd = open("/sys/class/video4linux/video0", O_PATH | O_NOFOLLOW)) >= 0);
	CHECK(!fstatat(fd, "", &status, AT_EMPTY_PATH) && S_ISLNK(status.st_mode));
	FAILS(open(VIDEO, O_RDONLY | O_DIRECTORY), ENOTDIR);
	FAILS(open(VIDEO "/", O_RDONLY), ENOTDIR);
	FAILS(open(VIDEO, O_RDWR | O_CREAT | O_EXCL, 0644), EEXIST);
	CHECK(!unlink("camera") && !unlink("again") && !unlink("devices") && !close(fd) && !close(here));
}

static int times_listed(DIR *folder, const char *name)
{
	struct dirent *entry;
	int count = 0;

	rewinddir(folder);
	while ((entry = readdir(folder)))
		count += !strcmp(entry->d_name, name);
	return count;
}

static int is_video(const struct dirent *entry)
{
	return !strncmp(entry->d_name, "video", 5) && entry->d_type == DT_CHR;
}

static void listings_have_the_node_beside_the_real_entries(void)
{
	const char *listed[][2] = {
		{ "/dev", "video0" }, { "/dev", "null" }, { "/dev", "." }, { "/dev", "char" }, { "/dev/char/", "81:0" },
		{ "/sys/class", "video4linux" }, { "/sys/class/video4linux", "video0" }, { "/sys/dev/char", "81:0" },
	};
	struct dirent **entries;
	glob_t found;

	for (size_t i = 0; i < sizeof(listed) / sizeof(*listed); i++) {
		DIR *by_path = opendir(listed[i][0]), *by_descriptor = fdopendir(open(listed[i][0], O_RDONLY));

		CHECK(by_path && times_listed(by_path, listed[i][1]) == 1 && times_listed(by_path, listed[i][1]) == 1);
		CHECK(times_listed(by_descriptor, listed[i][1]) == 1 && !closedir(by_path) && !closedir(by_descriptor));
	}
	CHECK(scandir("/dev", &entries, is_video, alphasort) == 1 && !strcmp(entries[0]->d_name, "video0"));
	free(entries[0]);
	free(entries);
	CHECK(!glob("/dev/[nv][ui][ld][le]*", 0, NULL, &found) && found.gl_pathc == 2);
	CHECK(!strcmp(found.gl_pathv[0], "/dev/null") && !strcmp(found.gl_pathv[1], VIDEO));
	globfree(&found);
}

static void sysfs_names_the_node_and_takes_no_writes(void)
{
	char text[100] = "";
	FILE *uevent = fopen("/sys/dev/char/81:0/uevent", "r");

	CHECK(uevent && fread(text, 1, sizeof(text) - 1, uevent) && strstr(text, "DEVNAME=video0\n") && !fclose(uevent));
	FAILS(open("/sys/class/video4linux/video0/name", O_WRONLY), EACCES);
}

static void other_paths_are_left_alone(void)
{
	const char *volatile nowhere = NULL;
	struct stat status;

	errno = EDOM;
	CHECK(!mkdir("dev", 0755) && !close(creat("dev/video0", 0644)) && !stat("dev/video0", &status));
	CHECK(S_ISREG(status.st_mode) && errno == EDOM && !unlink("dev/video0") && !rmdir("dev"));
	if (wants_bad_pointers())
		FAILS(syscall(SYS_openat, AT_FDCWD, nowhere, O_RDONLY), EFAULT);
}

int main(void)
{
	RUN(every_stat_sees_a_character_device);
	RUN(links_and_relative_paths_reach_the_node);
	RUN(listings_have_the_node_beside_the_real_entries);
	RUN(sysfs_names_the_node_and_takes_no_writes);
	RUN(other_paths_are_left_alone);
}
