#include "first_stack.h"

#include "../client/environment.h"
#include "../client/slots.h"

struct first_stack read_first_stack(long *top)
{
	struct first_stack stack = { .argument_count = (size_t)*top, .arguments = (char **)top + 1 };
	char **end = stack.environment = stack.arguments + stack.argument_count + 1;

	while (*end)
		end++;
	stack.facts = (Elf64_auxv_t *)(end + 1);
	return stack;
}

uint64_t *find_fact(const struct first_stack *stack, uint64_t type)
{
	for (Elf64_auxv_t *fact = stack->facts; fact->a_type != AT_NULL; fact++)
		if (fact->a_type == type)
			return &fact->a_un.a_val;
	return NULL;
}

void remove_variable(struct first_stack *stack, const char *name)
{
	char **kept = stack->environment;

	for (char **entry = stack->environment; *entry; entry++)
		if (!sets_variable(*entry, name))
			*kept++ = *entry;
	*kept = NULL;
}

/* The text itself stays as it is, since others know the process by it, through /proc. */
const char *find_library(struct first_stack *stack, bool remove)
{
	char **entry = stack->environment, *shorter, *end, *library = NULL, *room;

	while (*entry && !sets_variable(*entry, PRELOAD_VARIABLE))
		entry++;
	if (!*entry || !(room = new_pages(2 * strlen(*entry) + 2)))
		return NULL;
	shorter = room + strlen(*entry) + 1;
	end = stpcpy(shorter, PRELOAD_VARIABLE "=");
	strcpy(room, *entry + strlen(PRELOAD_VARIABLE "="));
	for (char *rest = room; *(rest += strspn(rest, PRELOAD_SEPARATORS));) {
		char *path = rest;

		rest += strcspn(rest, PRELOAD_SEPARATORS);
		if (*rest)
			*rest++ = '\0';
		if (!strcmp(base_name(path), LIBRARY_NAME))
			library = path;
		else
			end = stpcpy(stpcpy(end, end[-1] == '=' ? "" : ":"), path);
	}
	if (remove)
		*entry = shorter;
	return library;
}

static void set_fact(const struct first_stack *stack, uint64_t type, uint64_t value)
{
	uint64_t *fact = find_fact(stack, type);

	if (fact)
		*fact = value;
}

/* A script's interpreter gets its argument, if any, and the script's path in place of the first argument. */
static const char **write_arguments(const char **word, const struct first_stack *own, const char *path,
				    const struct executable *program)
{
	for (size_t i = program->script_count; i--;) {
		*word++ = program->scripts[i].interpreter;
		if (program->scripts[i].argument)
			*word++ = program->scripts[i].argument;
	}
	if (program->script_count)
		*word++ = path;
	for (size_t i = program->script_count ? 1 : 0; i < own->argument_count; i++)
		*word++ = own->arguments[i];
	return word;
}

/* A register says what to call at exit, and there is nothing. */
static _Noreturn void jump(uintptr_t entry, const void *stack)
{
#if defined(__x86_64__)
	__asm__ volatile("mov %1, %%rsp; xor %%ebp, %%ebp; jmp *%0" : : "a"(entry), "c"(stack), "d"(0L) : "memory");
#else
	register uintptr_t target __asm__("x16") = entry, at_exit __asm__("x0") = 0;

	__asm__ volatile("mov sp, %1; mov x29, xzr; mov x30, xzr; br %0" : : "r"(target), "r"(stack),
			 "r"(at_exit) : "memory");
#endif
	__builtin_unreachable();
}

_Noreturn void start_image(const struct first_stack *own, const char *path, const struct executable *program,
			   const struct image *image, const struct image *linker)
{
	size_t facts_size = sizeof(*own->facts), added = (2 * MOST_SCRIPTS + 1) * sizeof(char *);
	const char **top, **word;

	for (const Elf64_auxv_t *fact = own->facts; fact->a_type != AT_NULL; fact++)
		facts_size += sizeof(*fact);
	set_fact(own, AT_PHDR, image->headers);
	set_fact(own, AT_PHNUM, program->elf.header.e_phnum);
	set_fact(own, AT_ENTRY, image->entry);
	set_fact(own, AT_BASE, linker->bias);
	set_fact(own, AT_EXECFN, (uintptr_t)path);

	/* alloca() aligns it as a stack must be, and all that lies above it stays. */
	top = __builtin_alloca((size_t)((char *)own->facts - (char *)(own->arguments - 1)) + added + facts_size);
	word = write_arguments(top + 1, own, path, program);
	*top = (const char *)(word - (top + 1));
	*word++ = NULL;
	for (char **entry = own->environment; *entry; entry++)
		*word++ = *entry;
	*word++ = NULL;
	memcpy(word, own->facts, facts_size);
	jump(linker->entry ? linker->entry : image->entry, top);
}
