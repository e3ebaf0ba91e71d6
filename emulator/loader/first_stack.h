/* The stack that a program starts with: its arguments, its environment, and the kernel's auxiliary vector. */
#ifndef V4L2_MOCK_FIRST_STACK_H
#define V4L2_MOCK_FIRST_STACK_H

#include "image.h"

struct first_stack {
	size_t argument_count;
	char **arguments, **environment;
	Elf64_auxv_t *facts;
};

struct first_stack read_first_stack(long *top);
/* NULL if the kernel has not given it. */
uint64_t *find_fact(const struct first_stack *stack, uint64_t type);
/* Take out a variable. What follows the environment stays where it is. */
void remove_variable(struct first_stack *stack, const char *name);
/* The preload library's path, if LD_PRELOAD has it. With `remove`, it no longer does. */
const char *find_library(struct first_stack *stack, bool remove);

/* Build the stack that exec would have built for the file at `path`, and start the program. */
_Noreturn void start_image(const struct first_stack *own, const char *path, const struct executable *program,
			   const struct image *image, const struct image *linker);

#endif
