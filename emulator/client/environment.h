/*
 * The variables that give a program the devices.
 *
 * A program may clear its environment and must keep its devices, and so must one that it starts with an
 * environment of its own. So we remember the variables, and put them back at each exec.
 */
#ifndef V4L2_MOCK_ENVIRONMENT_H
#define V4L2_MOCK_ENVIRONMENT_H

#include "prelude.h"

#define ROOT_VARIABLE "V4L2_MOCK_ROOT"			/* the server's folder; where it is empty, we show nothing */
#define INTERCEPT_VARIABLE "V4L2_MOCK_INTERCEPT"	/* auto, preload or syscalls */
#define LOADER_VARIABLE "V4L2_MOCK_LOADER"		/* its file, if none lies beside the library */
#define PROGRAM_VARIABLE "V4L2_MOCK_PROGRAM"		/* what the loader is to load; the program does not see it */
#define PRELOAD_VARIABLE "LD_PRELOAD"
#define PRELOAD_SEPARATORS ": "
#define LIBRARY_NAME "libv4l2-mock.so"

/* At the start. `library` is the preload library's path, or NULL, and must last. */
void remember_environment(char *const environment[], const char *library);
/*
 * The path by which a program that starts now can load the library. After a change of user that may be the copy beside
 * the root. NULL if the file has gone, as that copy does when `run` ends.
 */
const char *preload_library(void);
/* NULL if the variable is empty, or was never set. */
const char *overlay_root(void);
/* A server must see its own files as they are. It closes this number, since the loader sees no setenv(). */
#define NO_MORE_DEVICES 0x76346c32
void forget_root(void);

bool sets_variable(const char *entry, const char *name);
const char *find_variable(char *const environment[], const char *name);
/* One of ours, as it will be once the environment has been completed. Empty if it will not be set. */
const char *variable_after_exec(char *const given[], const char *name);

/* The environment for an exec, or `given` if that will do. It may be after vfork(), so the caller gives the room. */
size_t room_for_environment(char *const given[], const char *program);
char *const *complete_environment(char *const given[], const char *program, void *room);

#endif
