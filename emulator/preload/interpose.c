#include "interpose.h"

#include <dlfcn.h>

void *find_next(void *_Atomic *cache, const char *name, const char *version)
{
	int saved = errno;
	void *next = NULL;

#ifdef __GLIBC__
	if (version && !(next = dlvsym(RTLD_NEXT, name, version)))
		dlerror();
#else
	(void)version;
#endif
	if (!next && !(next = dlsym(RTLD_NEXT, name)))
		dlerror();
	atomic_store(cache, next);
	errno = saved;
	return next;
}
