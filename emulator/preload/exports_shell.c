/*
 * system() and popen(). libc's own start the shell without us, so they serve only if that comes to the same: if the
 * environment still has our variables, and the shell needs no loader.
 */
#include "interpose.h"

#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>

#include "../client/exec.h"
#include "../client/raw_syscall.h"
#include "../client/slots.h"

#define SHELL "/bin/sh"
#define NO_SHELL (127 << 8)	/* the status if it cannot be started */

struct request {
	char *arguments[4];
	const char *mode;	/* of popen() */
	FILE *stream;
};

struct pipeline {
	struct slot slot;
	FILE *_Atomic stream;
	pid_t child;
};

static slot_list pipelines;

static long start_shell(const char *command, starter *start, struct request *request)
{
	memcpy(request->arguments, (const char *[]){ "sh", "-c", command, NULL }, sizeof(request->arguments));
	return start_program(SHELL, SHELL, request->arguments, environ, start, request);
}

static int status_of(pid_t child)
{
	int status;
	long result;

	while ((result = SYS(wait4, child, &status)) == -EINTR)
		;
	return result < 0 ? (int)finish(result) : status;
}

/* As POSIX says, the terminal's signals are ignored meanwhile, and SIGCHLD is blocked. The shell has neither change. */
static long run_to_end(const char *loader, char *const environment[], void *made)
{
	static const int FROM_TERMINAL[] = { SIGINT, SIGQUIT };
	const struct request *request = made;
	struct sigaction before[COUNT(FROM_TERMINAL)];
	sigset_t of_child, mask, defaults;
	posix_spawnattr_t attributes;
	pid_t child;
	int status = NO_SHELL;

	if (!loader && environment == environ)
		return NEXT(system)(request->arguments[2]);
	sigemptyset(&defaults);
	for (size_t i = 0; i < COUNT(FROM_TERMINAL); i++) {
		NEXT(sigaction)(FROM_TERMINAL[i], &(struct sigaction){ .sa_handler = SIG_IGN }, &before[i]);
		if (before[i].sa_handler != SIG_IGN)
			sigaddset(&defaults, FROM_TERMINAL[i]);
	}
	sigemptyset(&of_child);
	sigaddset(&of_child, SIGCHLD);
	NEXT(sigprocmask)(SIG_BLOCK, &of_child, &mask);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &mask);
	posix_spawnattr_setsigdefault(&attributes, &defaults);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
	if (!NEXT(posix_spawn)(&child, loader && *loader ? loader : SHELL, NULL, &attributes, request->arguments,
			       environment))
		status = status_of(child);
	for (size_t i = 0; i < COUNT(FROM_TERMINAL); i++)
		NEXT(sigaction)(FROM_TERMINAL[i], &before[i], NULL);
	NEXT(sigprocmask)(SIG_SETMASK, &mask, NULL);
	return status;
}

EXPORT int system(const char *command)
{
	return command ? (int)start_shell(command, run_to_end, &(struct request){ 0 }) : NEXT(system)(NULL);
}

/* Our end of the pipe always closes at exec, so that no later child holds it. */
static long open_pipeline(const char *loader, char *const environment[], void *made)
{
	struct request *request = made;
	int ends[2], theirs = *request->mode == 'r', error = ENOMEM;	/* an index in `ends`, and the child's number */
	posix_spawn_file_actions_t actions;
	struct pipeline *pipeline;
	FILE *stream;

	if ((!loader && environment == environ) || (!theirs && *request->mode != 'w')) {
		request->stream = NEXT(popen)(request->arguments[2], request->mode);
		return 0;
	}
	if (pipe2(ends, O_CLOEXEC))
		return -1;
	posix_spawn_file_actions_init(&actions);
	pipeline = slot_claim(&pipelines);
	stream = NEXT(fdopen)(ends[!theirs], theirs ? "r" : "w");
	if (pipeline && stream && !posix_spawn_file_actions_adddup2(&actions, ends[theirs], theirs))
		error = NEXT(posix_spawn)(&pipeline->child, loader && *loader ? loader : SHELL, &actions, NULL,
					  request->arguments, environment);
	posix_spawn_file_actions_destroy(&actions);
	SYS(close, ends[theirs]);
	if (!error) {
		request->stream = pipeline->stream = stream;
		return 0;
	}
	if (pipeline)
		atomic_store(&pipeline->slot.state, SLOT_FREE);
	stream ? fclose(stream) : SYS(close, ends[!theirs]);
	return finish(-error);
}

EXPORT FILE *popen(const char *command, const char *mode)
{
	struct request request = { .mode = mode };

	start_shell(command, open_pipeline, &request);
	return request.stream;
}

EXPORT int pclose(FILE *stream)
{
	struct pipeline *pipeline;

	FOR_EACH_SLOT(pipeline, &pipelines)
		if (pipeline->stream == stream) {
			pid_t child = pipeline->child;

			pipeline->stream = NULL;
			atomic_store(&pipeline->slot.state, SLOT_FREE);
			fclose(stream);
			return status_of(child);
		}
	return NEXT(pclose)(stream);
}
