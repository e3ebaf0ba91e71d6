#include "environment.h"

#include <limits.h>

#include "interception.h"
#include "raw_syscall.h"

#define SANITIZER_VARIABLE "ASAN_OPTIONS"
#define SANITIZER_OPTION "verify_asan_link_order=0"

static struct remembered {
	const char *name;
	char value[PATH_MAX];
} remembered[] = { { .name = ROOT_VARIABLE }, { .name = INTERCEPT_VARIABLE }, { .name = LOADER_VARIABLE } };

#define MOST_ADDED (COUNT(remembered) + 4)	/* with the library, twice, the sanitizer's option and the program */
#define LONGEST_NAME 32

static const char *library;	/* as this process was given it */
static char library_copy[PATH_MAX + sizeof(LIBRARY_NAME)];

bool sets_variable(const char *entry, const char *name)
{
	return starts_with(entry, name) && entry[strlen(name)] == '=';
}

const char *find_variable(char *const environment[], const char *name)
{
	for (; environment && *environment; environment++)
		if (sets_variable(*environment, name))
			return *environment + strlen(name) + 1;
	return NULL;
}

void remember_environment(char *const environment[], const char *library_path)
{
	library = library_path && strchr(library_path, '/') ? library_path : NULL;
	for (struct remembered *each = remembered; each < remembered + COUNT(remembered); each++) {
		const char *value = find_variable(environment, each->name);

		if (value && strlen(value) < sizeof(each->value))
			strcpy(each->value, value);
	}
	if (*remembered[0].value == '/')
		strcpy(strrchr(strcpy(library_copy, remembered[0].value), '/') + 1, LIBRARY_NAME);
}

/* access() judges by the real user, who is what a program that has changed user will be after its exec. */
const char *preload_library(void)
{
	long refusal = library ? SYS(faccessat, AT_FDCWD, library, R_OK) : -ENOENT;

	if (refusal && library && !SYS(faccessat, AT_FDCWD, library_copy, R_OK))
		return library_copy;
	return refusal == -ENOENT ? NULL : library;
}

/* As the program has it now, or else as it was at the start. */
static const char *own_value(const struct remembered *variable)
{
	const char *value = find_variable(environ, variable->name);

	return value ? value : variable->value;
}

const char *overlay_root(void)
{
	const char *root = own_value(&remembered[0]);

	return *root == '/' ? root : NULL;
}

void forget_root(void)
{
	remembered[0].value[0] = '\0';
}

const char *variable_after_exec(char *const given[], const char *name)
{
	const char *value = find_variable(given, name);

	for (size_t i = 0; !value && i < COUNT(remembered); i++)
		if (!strcmp(remembered[i].name, name))
			value = own_value(&remembered[i]);
	return value ? value : "";
}

static size_t length_of(const char *text)
{
	return text ? strlen(text) : 0;
}

size_t room_for_environment(char *const given[], const char *program)
{
	size_t size = (MOST_ADDED + 1) * (sizeof(char *) + LONGEST_NAME) + length_of(program);

	size += length_of(library) + strlen(library_copy) + length_of(find_variable(given, PRELOAD_VARIABLE));
	size += length_of(find_variable(given, PRELOAD_VARIABLE)) + length_of(find_variable(given, SANITIZER_VARIABLE));
	for (size_t i = 0; i < COUNT(remembered); i++)
		size += strlen(own_value(&remembered[i]));
	for (; given && *given; given++)
		size += sizeof(char *);
	return size;
}

/* Set NAME=FIRST:SECOND in a list with room to grow. Returns the end of the text. */
static char *set(char **list, char *text, const char *name, const char *first, const char *second)
{
	char *end = stpcpy(stpcpy(stpcpy(text, name), "="), first ? first : "");

	end = stpcpy(stpcpy(end, first && *first && second ? ":" : ""), second ? second : "");
	while (*list && !sets_variable(*list, name))
		list++;
	if (!*list)
		list[1] = NULL;
	*list = text;
	return end + 1;
}

/* Take a path out of a list of LD_PRELOAD's. Returns the list. */
static char *remove_library(char *list, const char *path)
{
	for (char *entry = list; *entry;) {
		size_t length = strcspn(entry, PRELOAD_SEPARATORS);
		char *next = entry + length + strspn(entry + length, PRELOAD_SEPARATORS);

		if (length == strlen(path) && starts_with(entry, path))
			memmove(entry, next, strlen(next) + 1);
		else
			entry = next;
	}
	return list;
}

char *const *complete_environment(char *const given[], const char *program, void *room)
{
	const char *preload = find_variable(given, PRELOAD_VARIABLE), *loadable = preload_library();
	const char *options = find_variable(given, SANITIZER_VARIABLE);
	char **list = room, *text, *first_text;
	size_t count = 0;

	for (; given && given[count]; count++)
		list[count] = given[count];
	list[count] = NULL;
	text = first_text = (char *)(list + count + MOST_ADDED + 1);
	if (preload && library && loadable != library) {	/* the dynamic linker would complain of it */
		char *entry = text;

		text = set(list, text, PRELOAD_VARIABLE, preload, NULL);
		preload = remove_library(entry + sizeof(PRELOAD_VARIABLE), library);
	}
	/* Under a filter, even a program without devices needs us: its children's calls may be trapped. */
	if (program || (loadable && (*variable_after_exec(given, ROOT_VARIABLE) || window_is_filtered()))) {
		for (const struct remembered *each = remembered; each < remembered + COUNT(remembered); each++)
			if (!find_variable(given, each->name) && *own_value(each))
				text = set(list, text, each->name, own_value(each), NULL);
		if (loadable && (!preload || !strstr(preload, strrchr(loadable, '/'))))
			text = set(list, text, PRELOAD_VARIABLE, preload, loadable);
		if (!options || !strstr(options, SANITIZER_OPTION))
			text = set(list, text, SANITIZER_VARIABLE, SANITIZER_OPTION, options);
		if (program)
			text = set(list, text, PROGRAM_VARIABLE, program, NULL);
	}
	return text == first_text ? given : list;
}
