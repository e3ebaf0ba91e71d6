/* All that the trap needs to know of x86-64 and of arm64. */
#ifndef V4L2_MOCK_MACHINE_H
#define V4L2_MOCK_MACHINE_H

#include "../client/prelude.h"

#include <signal.h>
#include <ucontext.h>

/* For assembly. */
#define TEXT(token) #token
#define NUMBER(macro) TEXT(macro)
#define LABEL(name) ".globl " #name "\n.hidden " #name "\n" #name ":\n"

/* As seccomp names the processor's own system calls. */
extern const uint32_t OWN_ARCHITECTURE;

/* The context of a trapped call. */
void read_arguments(const ucontext_t *context, long arguments[6]);
void set_argument(ucontext_t *context, int index, long value);
void set_result(ucontext_t *context, long result);
void repeat_call(ucontext_t *context, long number);
uintptr_t stack_pointer(const ucontext_t *context);
/* Of any signal's context. It is 0 on other processors. */
uintptr_t next_instruction(const ucontext_t *context);

void call_on_stack(void *argument, void (*function)(void *), void *top);

/*
 * A system call that a signal's handler can call off. If `*signal` is set it gives HANDLER_FIRST. A handler
 * sets that and then calls call_off(), for the case that the test has been passed and the call not yet
 * made, or that the kernel means to make it again.
 */
long call_unless(const volatile int *signal, long number, const long arguments[6]);
void call_off(ucontext_t *context);

/* Where a signal's handler returns to, if the kernel has no such place of its own. Otherwise NULL. */
extern void (*const SIGNAL_RETURN)(void);

#endif
