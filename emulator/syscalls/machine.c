#include "machine.h"

#include "../client/raw_syscall.h"

#if HAS_LOADER
#pragma GCC visibility push(hidden)
extern const char call_made[], call_refused[];
void return_from_signal(void);
#pragma GCC visibility pop
#endif

#if defined(__x86_64__)

const uint32_t OWN_ARCHITECTURE = 0xc000003e;
void (*const SIGNAL_RETURN)(void) = return_from_signal;

#define REGISTER(name) uc_mcontext.gregs[REG_##name]
#define NEXT_INSTRUCTION REGISTER(RIP)
#define STACK REGISTER(RSP)
#define RESULT REGISTER(RAX)
#define ARGUMENT(index) uc_mcontext.gregs[ARGUMENT_REGISTERS[index]]

static const int ARGUMENT_REGISTERS[6] = { REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9 };

void repeat_call(ucontext_t *context, long number)
{
	context->RESULT = number;
	context->NEXT_INSTRUCTION -= 2;
}

__asm__(".pushsection .text\n"
	LABEL(call_on_stack)
	"	push %rbp\n"
	"	mov %rsp, %rbp\n"
	"	mov %rdx, %rsp\n"
	"	call *%rsi\n"
	"	leave\n"
	"	ret\n"
	LABEL(call_unless)
	"	cmpl $0, (%rdi)\n"
	"	jne call_refused\n"
	"	mov %rsi, %rax\n"
	"	mov 0(%rdx), %rdi\n"
	"	mov 8(%rdx), %rsi\n"
	"	mov 24(%rdx), %r10\n"
	"	mov 32(%rdx), %r8\n"
	"	mov 40(%rdx), %r9\n"
	"	mov 16(%rdx), %rdx\n"
	"	syscall\n"
	LABEL(call_made)
	"	ret\n"
	LABEL(call_refused)
	"	mov $" NUMBER(HANDLER_FIRST) ", %rax\n"
	"	ret\n"
	/* Unwinders know a signal's frame by exactly these two instructions. */
	LABEL(return_from_signal)
	"	movq $15, %rax\n"
	"	syscall\n"
	".popsection");

#elif defined(__aarch64__)

const uint32_t OWN_ARCHITECTURE = 0xc00000b7;
void (*const SIGNAL_RETURN)(void) = NULL;

#define NEXT_INSTRUCTION uc_mcontext.pc
#define STACK uc_mcontext.sp
#define RESULT uc_mcontext.regs[0]
#define ARGUMENT(index) uc_mcontext.regs[index]

/* The number has a register of its own, and the first argument is still in the result's. */
void repeat_call(ucontext_t *context, long number)
{
	(void)number;
	context->NEXT_INSTRUCTION -= 4;
}

__asm__(".pushsection .text\n"
	".balign 4\n"
	LABEL(call_on_stack)
	"	stp x29, x30, [sp, #-16]!\n"
	"	mov x29, sp\n"
	"	mov sp, x2\n"
	"	blr x1\n"
	"	mov sp, x29\n"
	"	ldp x29, x30, [sp], #16\n"
	"	ret\n"
	LABEL(call_unless)
	"	ldr w9, [x0]\n"
	"	cbnz w9, call_refused\n"
	"	mov x8, x1\n"
	"	ldp x4, x5, [x2, #32]\n"
	"	ldp x0, x1, [x2]\n"
	"	ldp x2, x3, [x2, #16]\n"
	"	svc #0\n"
	LABEL(call_made)
	"	ret\n"
	LABEL(call_refused)
	"	mov x0, #" NUMBER(HANDLER_FIRST) "\n"
	"	ret\n"
	".popsection");

#endif

#if HAS_LOADER
void read_arguments(const ucontext_t *context, long arguments[6])
{
	for (int i = 0; i < 6; i++)
		arguments[i] = (long)context->ARGUMENT(i);
}

void set_argument(ucontext_t *context, int index, long value)
{
	context->ARGUMENT(index) = (unsigned long)value;
}

void set_result(ucontext_t *context, long result)
{
	context->RESULT = (unsigned long)result;
}

uintptr_t stack_pointer(const ucontext_t *context)
{
	return (uintptr_t)context->STACK;
}

uintptr_t next_instruction(const ucontext_t *context)
{
	return (uintptr_t)context->NEXT_INSTRUCTION;
}

void call_off(ucontext_t *context)
{
	uintptr_t next = next_instruction(context);

	if (next >= (uintptr_t)call_unless && next < (uintptr_t)call_made)
		context->NEXT_INSTRUCTION = (uintptr_t)call_refused;
}
#else
/* No filter is ever added, so none of this is reached. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
const uint32_t OWN_ARCHITECTURE = 0;
void (*const SIGNAL_RETURN)(void) = NULL;
uintptr_t next_instruction(const ucontext_t *context) { return 0; }
void read_arguments(const ucontext_t *context, long arguments[6]) { __builtin_trap(); }
void set_argument(ucontext_t *context, int index, long value) { __builtin_trap(); }
void set_result(ucontext_t *context, long result) { __builtin_trap(); }
void repeat_call(ucontext_t *context, long number) { __builtin_trap(); }
uintptr_t stack_pointer(const ucontext_t *context) { __builtin_trap(); }
void call_on_stack(void *argument, void (*function)(void *), void *top) { __builtin_trap(); }
long call_unless(const volatile int *signal, long number, const long arguments[6]) { __builtin_trap(); }
void call_off(ucontext_t *context) { __builtin_trap(); }
#endif
