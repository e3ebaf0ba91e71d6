/* A 32-bit x86 program that needs no 32-bit libc. It exits with the errno of open(), or else of QUERYCAP. */
static int call(int number, long a, long b, long c)
{
	__asm__ volatile("int $0x80" : "+a"(number) : "b"(a), "c"(b), "d"(c) : "memory");
	return number;
}

void _start(void)
{
	enum { EXIT = 1, OPEN = 5, IOCTL = 54 };
	static char capability[104];
	int fd = call(OPEN, (long)"/dev/video0", 2, 0);

	call(EXIT, fd < 0 ? -fd : -call(IOCTL, fd, (long)0x80685600, (long)capability), 0, 0);
}
