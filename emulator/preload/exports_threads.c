/* pthread_create(). It matters only where the program's own calls are dispatched: see syscalls/dispatch.h. */
#include "interpose.h"

#include <pthread.h>
#include <stdlib.h>

#include "../syscalls/dispatch.h"

struct thread_start {
	void *(*function)(void *);
	void *argument;
};

static void *start_with_dispatch(void *given)
{
	struct thread_start start = *(struct thread_start *)given;

	free(given);
	resume_dispatch();
	return start.function(start.argument);
}

EXPORT int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*function)(void *), void *argument)
{
	struct thread_start *start;
	int error;

	if (!is_dispatching())
		return NEXT(pthread_create)(thread, attributes, function, argument);
	if (!(start = malloc(sizeof(*start))))
		return EAGAIN;
	*start = (struct thread_start){ function, argument };
	if ((error = NEXT(pthread_create)(thread, attributes, start_with_dispatch, start)))
		free(start);
	return error;
}
