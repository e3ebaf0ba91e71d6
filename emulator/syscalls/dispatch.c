#include "dispatch.h"

#include "../client/interception.h"
#include "../client/raw_syscall.h"
#include "machine.h"

/* Where calls are not trapped. The stub for a new child reads it. */
__attribute__((used)) static volatile struct {
	uintptr_t start, length;
} free_range;

bool is_dispatching(void)
{
	return free_range.length;
}

static long ask_kernel(void)
{
	return SYS(prctl, SET_DISPATCH, DISPATCH_ON, free_range.start, free_range.length, NULL);
}

void resume_dispatch(void)
{
	if (is_dispatching())
		ask_kernel();
}

/* To trap the inside of a range, the side of it that holds our own code is left free. */
bool start_dispatch(struct range range, enum side side)
{
	if (!can_dispatch())
		return false;
	if (side == INSIDE)
		range = (uintptr_t)start_dispatch < range.start ? (struct range){ 0, range.start }
								: (struct range){ range.end, UINTPTR_MAX };
	free_range.start = range.start;
	free_range.length = range.end - range.start;
	if (ask_kernel())
		free_range.length = 0;
	return is_dispatching();
}

#ifdef __x86_64__

#define CALL_SIZE 2	/* of the instruction */
#define STUB_SIZE 8
#define STUBS 1024
#define CLONE_STUB_SIZE 16
#define CLONE_STUBS 32

/* Each stub serves one instruction of the program's, and goes back to the address that follows it. */
__attribute__((used)) static _Atomic uintptr_t returns[STUBS], clone_returns[CLONE_STUBS];
extern const char stubs[] __attribute__((visibility("hidden"))), clone_stubs[] __attribute__((visibility("hidden")));

/* A system call leaves %rcx and %r11 free, and a function may have 128 bytes below its stack pointer. */
__asm__(".pushsection .text\n"
	LABEL(stubs)
	".set index, 0\n"
	".rept " NUMBER(STUBS) "\n"
	"	syscall\n"
	"	jmp *returns + 8 * index(%rip)\n"
	"	.set index, index + 1\n"
	".endr\n"
	".balign " NUMBER(CLONE_STUB_SIZE) "\n"
	LABEL(clone_stubs)
	".set index, 0\n"
	".rept " NUMBER(CLONE_STUBS) "\n"
	"	syscall\n"
	"	mov clone_returns + 8 * index(%rip), %rcx\n"
	"	jmp 1f\n"
	"	.balign " NUMBER(CLONE_STUB_SIZE) "\n"
	"	.set index, index + 1\n"
	".endr\n"
	"1:	test %rax, %rax\n"
	"	jnz 2f\n"
	"	sub $128, %rsp\n"
	"	.irp name, rcx, rdi, rsi, rdx, r10, r8\n"
	"	push %\\name\n"
	"	.endr\n"
	"	mov $" NUMBER(SET_DISPATCH) ", %edi\n"
	"	mov $" NUMBER(DISPATCH_ON) ", %esi\n"
	"	mov free_range(%rip), %rdx\n"
	"	mov free_range + 8(%rip), %r10\n"
	"	xor %r8d, %r8d\n"
	"	mov $" NUMBER(SYS_prctl) ", %eax\n"
	"	syscall\n"
	"	.irp name, r8, r10, rdx, rsi, rdi, rcx\n"
	"	pop %\\name\n"
	"	.endr\n"
	"	add $128, %rsp\n"
	"	xor %eax, %eax\n"
	"2:	jmp *%rcx\n"
	".popsection");

static bool take_stub(greg_t *next, _Atomic uintptr_t *table, size_t count, const char *code, size_t size)
{
	for (size_t tried = 0; tried < count; tried++) {
		size_t index = ((size_t)*next + tried) % count;
		uintptr_t served = table[index];

		if ((!served && atomic_compare_exchange_strong(&table[index], &served, (uintptr_t)*next)) ||
		    served == (uintptr_t)*next) {
			*next = (greg_t)(code + index * size);
			return true;
		}
	}
	return false;
}

bool send_to_stub(ucontext_t *context, long number)
{
	greg_t *next = &context->uc_mcontext.gregs[REG_RIP];

	if (number == SYS_clone || number == SYS_fork || number == SYS_vfork)
		return take_stub(next, clone_returns, CLONE_STUBS, clone_stubs, CLONE_STUB_SIZE);
	return take_stub(next, returns, STUBS, stubs, STUB_SIZE);
}

void leave_stub(ucontext_t *context)
{
	greg_t *next = &context->uc_mcontext.gregs[REG_RIP];
	size_t offset = (uintptr_t)*next - (uintptr_t)stubs;

	if (offset < STUBS * STUB_SIZE)
		*next = (greg_t)(returns[offset / STUB_SIZE] - CALL_SIZE + offset % STUB_SIZE);
}

#else

/* can_dispatch() is false here, so no call is trapped in this way. */
bool send_to_stub(ucontext_t *context, long number)
{
	(void)context, (void)number;
	return false;
}

void leave_stub(ucontext_t *context)
{
	(void)context;
}

#endif
