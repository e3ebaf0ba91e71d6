#include "locks.h"

#include "call.h"
#include "private_fd.h"
#include "process.h"
#include "raw_syscall.h"
#include "slots.h"

struct lock_file {
	struct slot slot;	/* listed while kept */
	uint64_t handle_id;
	struct kept file;
};

static slot_list lock_files;

bool is_lock_command(int command)
{
	return command == F_GETLK || command == F_SETLK || command == F_SETLKW ||
	       command == F_OFD_GETLK || command == F_OFD_SETLK || command == F_OFD_SETLKW;
}

/* With a copy of the file, or without. By the answer, the server has dropped the locks of handles that have ended. */
static long ask_server(const struct handle *handle, bool for_file)
{
	struct call call = { .message = { .kind = WIRE_LOCK, .length = for_file } };
	long result = exchange(handle, &call);

	if (result < 0)
		return result == -EBADF || result == NO_LONGER_OURS ? -EBADF : -ENOLCK;
	return !for_file ? 0 : call.file < 0 ? -ENOLCK : call.file;
}

static struct lock_file *find(const struct handle *handle)
{
	struct lock_file *entry;

	FOR_EACH_SLOT(entry, &lock_files)
		if (entry->slot.state == SLOT_LISTED && entry->handle_id == handle->id && still_kept(entry->file))
			break;
	return entry;
}

static bool keeps_same_file(struct kept file)
{
	struct lock_file *entry;

	FOR_EACH_SLOT(entry, &lock_files)
		if (entry->slot.state == SLOT_LISTED && entry->file.inode == file.inode)
			return true;
	return false;
}

static long fetch(const struct handle *handle)
{
	long fd = ask_server(handle, true);
	struct lock_file *entry = fd < 0 || !memory_is_ours() ? NULL : slot_claim(&lock_files);

	if (!entry)
		return fd;
	entry->handle_id = handle->id;
	entry->file = keep_in_place((int)fd);
	/* Moving it aside closes a copy, which would drop the locks taken through the others. */
	if (!keeps_same_file(entry->file) && opened_here(handle))
		entry->file = keep((int)fd);
	atomic_store(&entry->slot.state, SLOT_LISTED);
	follow_close_on_exec(handle);
	return entry->file.fd;
}

long lock_target(int fd)
{
	struct lock_file *entry;
	struct handle handle;
	long result;

	if (!is_handle(fd, &handle) || handle.kind != NODE)
		return fd < 0 ? -EBADF : fd;
	if (!(entry = find(&handle)))
		return fetch(&handle);
	result = ask_server(&handle, false);
	return result < 0 ? result : entry->file.fd;
}

void drop_posix_locks(const struct handle *handle)
{
	struct lock_file *entry;
	long copy;

	/* Locks may have come through an exec, of which we remember nothing. */
	if (handle->kind != NODE || (!lock_files && opened_here(handle)) || !memory_is_ours())
		return;
	if ((entry = find(handle)) && slot_hold(&entry->slot, SLOT_LISTED)) {
		let_go(entry->file);
		atomic_store(&entry->slot.state, SLOT_FREE);
	} else if ((copy = ask_server(handle, true)) >= 0) {
		SYS(close, copy);
	}
}

void follow_close_on_exec(const struct handle *handle)
{
	struct lock_file *entry = find(handle);
	long flags = entry ? SYS(fcntl, handle->fd, F_GETFD) : -EBADF;

	if (flags >= 0)
		SYS(fcntl, entry->file.fd, F_SETFD, flags);
}
