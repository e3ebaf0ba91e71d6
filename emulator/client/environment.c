#include "environment.h"

#include "interception.h"

#define SANITIZER_VARIABLE "ASAN_OPTIONS"
#define SANITIZER_OPTION "verify_asan_link_order=0"

static struct remembered {
	const char *name;
	char value[512];
} remembered[] = { { .name = ROOT_VARIABLE }, { .name = INTERCEPT_VARIABLE }, { .name = LOADER_VARIABLE } };

#define MOST_ADDED (COUNT(remembered) + 3)	/* with the library, the sanitizer's option and the program */
#define LONGEST_NAME 32

static const char *library;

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
}

const char *preload_library(void)
{
	return library;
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
	size_t size = (MOST_ADDED + 1) * (sizeof(char *) + LONGEST_NAME) + length_of(library) + length_of(program);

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

char *const *complete_environment(char *const given[], const char *program, void *room)
{
	const char *preload = find_variable(given, PRELOAD_VARIABLE);
	const char *options = find_variable(given, SANITIZER_VARIABLE);
	char **list = room, *text;
	size_t count = 0;

	/* Under a filter, even a program without devices needs us: its children's calls may be trapped. */
	if (!program && (!library || (!*variable_after_exec(given, ROOT_VARIABLE) && !is_trapped(WINDOW_START))))
		return given;
	for (; given && given[count]; count++)
		list[count] = given[count];
	list[count] = NULL;
	text = (char *)(list + count + MOST_ADDED + 1);
	for (const struct remembered *each = remembered; each < remembered + COUNT(remembered); each++)
		if (!find_variable(given, each->name) && *own_value(each))
			text = set(list, text, each->name, own_value(each), NULL);
	if (library && (!preload || !strstr(preload, strrchr(library, '/'))))
		text = set(list, text, PRELOAD_VARIABLE, preload, library);
	if (!options || !strstr(options, SANITIZER_OPTION))
		text = set(list, text, SANITIZER_VARIABLE, SANITIZER_OPTION, options);
	if (program)
		set(list, text, PROGRAM_VARIABLE, program, NULL);
	return list;
}
