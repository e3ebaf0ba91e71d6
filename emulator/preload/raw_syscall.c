#include "raw_syscall.h"

#include "interpose.h"

/* Allocators call syscall() as they start, when dlsym() might call them back. So it is done by hand. */
long kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
#if defined(__x86_64__)
	register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;

	__asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
			 : "rcx", "r11", "memory");
	return number;
#else
	int saved = errno;
	long result = NEXT(syscall)(number, a, b, c, d, e, f);

	if (result == -1)
		result = -errno;
	errno = saved;
	return result;
#endif
}

/* A client request: instructions that do nothing on a processor, and that valgrind recognises. */
void mute_valgrind(bool mute)
{
	volatile long request[6] = { 0x1801, mute ? 1 : -1 };

#if defined(__x86_64__)
	long answer = 0;

	__asm__ volatile("rolq $3, %%rdi; rolq $13, %%rdi; rolq $61, %%rdi; rolq $51, %%rdi; xchgq %%rbx, %%rbx"
			 : "+d"(answer) : "a"(request) : "cc", "memory");
#else
	(void)request;
#endif
}
