#include "environment.h"

#define ROOT_SIZE 512

static char first_root[ROOT_SIZE];

const char *find_variable(char *const environment[], const char *name)
{
	for (; environment && *environment; environment++)
		if (starts_with(*environment, name) && (*environment)[strlen(name)] == '=')
			return *environment + strlen(name) + 1;
	return NULL;
}

/* A program may clear its environment, and must keep its devices. */
__attribute__((constructor)) static void start(void)
{
	const char *root = find_variable(environ, ROOT_VARIABLE);

	if (root && strlen(root) < sizeof(first_root))
		strcpy(first_root, root);
}

const char *overlay_root(void)
{
	const char *root = find_variable(environ, ROOT_VARIABLE);

	root = root ? root : first_root;
	return *root == '/' ? root : NULL;
}
