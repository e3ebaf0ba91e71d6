/* Starting a program: as it is, or through the loader if its system calls must be trapped. */
#ifndef V4L2_MOCK_EXEC_H
#define V4L2_MOCK_EXEC_H

#include "executable.h"

/* In $V4L2_MOCK_PROGRAM, before the path of a descriptor that the loader is to close. It leads to the same file. */
#define LENT_PREFIX "/."

struct route {
	bool through_loader;
	bool trap_all;		/* and not only the program's own code */
	const char *consequence, *obstacle;	/* of a route that is not the one that it needs, as say() takes them */
	bool expected;		/* the obstacle is worth a word only if this is the user's own command */
};

/* Whether a program with its own system calls is a debugger, which would pass the filter on to what it debugs. */
bool is_debugger(const char *path, char *const environment[]);
struct route choose_route(const char *path, const struct executable *program, char *const given[]);
/* For a program that should have gone through the loader. */
struct route untrapped(const struct executable *program, const char *obstacle);

/* What starts `loader`, as loader_file.h has found it, or if that is NULL the program that was asked for. */
typedef long starter(const char *loader, char *const environment[], void *request);

/*
 * Start the program at `path`, which is NULL if it could not be found. `from_here` is the same file, for one who has not
 * changed folder as `start` will. Returns what `start` does. That gets `given` itself if it lacks nothing of ours.
 */
long start_program(const char *path, const char *from_here, char *const arguments[], char *const given[],
		   starter *start, void *request);
/* As execveat(). */
long execute(int dirfd, const char *path, char *const arguments[], char *const given[], int flags);

#endif
