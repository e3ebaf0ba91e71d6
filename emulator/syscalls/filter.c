#include "filter.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "../client/interception.h"
#include "../client/raw_syscall.h"
#include "../client/system_call.h"
#include "machine.h"

/* Classic BPF and seccomp, whose headers not every libc has. */
enum { LOAD = 0x20, IF_EQUAL = 0x15, IF_ABOVE = 0x25, IF_NOT_BELOW = 0x35, IF_ANY_BIT = 0x45, RETURN = 0x06 };
enum { NUMBER = 0, ARCHITECTURE = 4, CALLER = 8 };
#define ARGUMENT(index) (16 + 8 * (index))
#define HIGH_HALF 4
#define ALLOW 0x7fff0000U
#define TRAP (0x00030000U | OUR_FILTER)
#define FAIL(error) (0x00050000U | (error))
#define ON_EVERY_THREAD 1
#define WITHOUT_SLOW_MITIGATION 4

#define LONGEST 200	/* a jump reaches 255 instructions */

struct instruction {
	uint16_t operation;
	uint8_t skip_if_true, skip_if_false;
	uint32_t operand;
};

struct filter {
	unsigned short length;
	struct instruction *instructions;
};

static void add(struct filter *filter, uint16_t operation, uint32_t operand, int skip_if_true, int skip_if_false)
{
	filter->instructions[filter->length++] =
		(struct instruction){ operation, (uint8_t)skip_if_true, (uint8_t)skip_if_false, operand };
}

static void load(struct filter *filter, uint32_t field)
{
	add(filter, LOAD, field, 0, 0);
}

static void finish_with(struct filter *filter, uint32_t verdict)
{
	add(filter, RETURN, verdict, 0, 0);
}

static void allow_unless_equal(struct filter *filter, uint32_t field, uint32_t value)
{
	load(filter, field);
	add(filter, IF_EQUAL, value, 1, 0);
	finish_with(filter, ALLOW);
}

static void finish_if_below(struct filter *filter, uint32_t field, uint64_t limit, uint32_t verdict)
{
	load(filter, field + HIGH_HALF);
	add(filter, IF_ABOVE, (uint32_t)(limit >> 32), 4, 0);
	add(filter, IF_EQUAL, (uint32_t)(limit >> 32), 0, 2);
	load(filter, field);
	add(filter, IF_NOT_BELOW, (uint32_t)limit, 1, 0);
	finish_with(filter, verdict);
}

/* The verdict is for an address on that side of the range. Any other is allowed. */
static void judge_address(struct filter *filter, uint32_t field, struct range range, enum side side, uint32_t verdict)
{
	uint32_t outside = side == OUTSIDE ? verdict : ALLOW;

	finish_if_below(filter, field, range.start, outside);
	finish_if_below(filter, field, range.end, side == INSIDE ? verdict : ALLOW);
	finish_with(filter, outside);
}

/* Only a first clone() with CLONE_VFORK and a stack goes further. The number is loaded before and after. */
static void allow_most_clones(struct filter *filter)
{
	add(filter, IF_EQUAL, SYS_clone, 0, 7);
	load(filter, ARGUMENT(0));
	add(filter, IF_ANY_BIT, CLONE_VFORK, 0, 4);
	load(filter, ARGUMENT(0) + HIGH_HALF);
	add(filter, IF_ANY_BIT, CLONE_HAS_BEEN_SEEN >> 32, 2, 0);
	load(filter, ARGUMENT(1));
	add(filter, IF_EQUAL, 0, 0, 1);
	finish_with(filter, ALLOW);
	load(filter, NUMBER);
}

/* The number is looked at first, so that the kernel can pass all other calls without running the filter. */
static void write_filter(struct filter *filter, struct range range, enum side side, bool (*is_wanted)(long number))
{
	unsigned short first_test, end_of_tests;

	allow_unless_equal(filter, ARCHITECTURE, OWN_ARCHITECTURE);
	load(filter, NUMBER);
	first_test = filter->length;
	for (long number = 0; number < SYSTEM_CALL_LIMIT; number++)
		if (is_wanted(number))
			add(filter, IF_EQUAL, (uint32_t)number, 0, 0);
	end_of_tests = filter->length;

	allow_unless_equal(filter, NUMBER, SYS_getppid);
	allow_unless_equal(filter, ARGUMENT(0), PROBE);
	judge_address(filter, ARGUMENT(1), range, side, FAIL(EALREADY));

	for (unsigned short test = first_test; test < end_of_tests; test++)
		filter->instructions[test].skip_if_true = (uint8_t)(filter->length - test - 1);
	allow_most_clones(filter);
	add(filter, IF_EQUAL, SYS_mmap, 0, 3);
	load(filter, ARGUMENT(3));
	add(filter, IF_ANY_BIT, MAP_ANONYMOUS, 0, 1);
	finish_with(filter, ALLOW);
	judge_address(filter, CALLER, range, side, TRAP);
}

/* A positive result names a thread that has other filters. Older kernels and gVisor lack the second flag. */
static long install(const struct filter *filter)
{
	long result = SYS(seccomp, SECCOMP_ADD_FILTER, ON_EVERY_THREAD | WITHOUT_SLOW_MITIGATION, filter);

	if (result == -EINVAL)
		result = SYS(seccomp, SECCOMP_ADD_FILTER, ON_EVERY_THREAD, filter);
	return result > 0 ? -EPERM : result;
}

long add_filter(struct range range, enum side side, bool (*is_wanted)(long number))
{
	struct instruction instructions[LONGEST];
	struct filter filter = { 0, instructions };
	long result;

	write_filter(&filter, range, side, is_wanted);
	/* An administrator's program need not give up the privileges of those that it starts. */
	if ((result = install(&filter)) == -EACCES && !SYS(prctl, PR_SET_NO_NEW_PRIVS, 1))
		result = install(&filter);
	return result;
}
