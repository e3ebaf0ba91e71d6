#include "interpose.h"

#include <dlfcn.h>

#define IF_LIBC_HAS_IT __attribute__((weak, visibility("default")))

void *dlvsym(void *library, const char *name, const char *version) IF_LIBC_HAS_IT;
/* Of glibc's own stdio, which no other libc imitates. */
void *_IO_iter_begin(void) IF_LIBC_HAS_IT;

bool is_glibc(void)
{
	return _IO_iter_begin;
}

void *find_next(void *_Atomic *cache, const char *name, const char *version)
{
	int saved = errno;
	void *next = NULL;

	if (version && dlvsym && !(next = dlvsym(RTLD_NEXT, name, version)))
		dlerror();
	if (!next && !(next = dlsym(RTLD_NEXT, name)))
		dlerror();
	atomic_store(cache, next);
	errno = saved;
	return next;
}
