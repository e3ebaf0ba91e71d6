#include "libc.h"

#include <time.h>

#include "../client/raw_syscall.h"

char **environ;	/* stays empty: where the program keeps its own is not known */
size_t page_size;

int getpagesize(void)
{
	return (int)page_size;
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
	return (int)SYS(clock_gettime, clock, time);
}

void *memmove(void *to, const void *from, size_t size)
{
	unsigned char *target = to;
	const unsigned char *source = from;

	if (target < source)
		for (size_t i = 0; i < size; i++)
			target[i] = source[i];
	else
		while (size--)
			target[size] = source[size];
	return to;
}

void *memcpy(void *to, const void *from, size_t size)
{
	return memmove(to, from, size);
}

void *mempcpy(void *to, const void *from, size_t size)
{
	return (char *)memmove(to, from, size) + size;
}

void *memset(void *to, int byte, size_t size)
{
	while (size--)
		((unsigned char *)to)[size] = (unsigned char)byte;
	return to;
}

int memcmp(const void *one, const void *other, size_t size)
{
	const unsigned char *left = one, *right = other;

	for (size_t i = 0; i < size; i++)
		if (left[i] != right[i])
			return left[i] - right[i];
	return 0;
}

size_t strnlen(const char *text, size_t most)
{
	size_t length = 0;

	while (length < most && text[length])
		length++;
	return length;
}

size_t strlen(const char *text)
{
	return strnlen(text, PTRDIFF_MAX);
}

int strncmp(const char *one, const char *other, size_t most)
{
	for (size_t i = 0; i < most && (one[i] || other[i]); i++)
		if (one[i] != other[i])
			return (unsigned char)one[i] - (unsigned char)other[i];
	return 0;
}

int strcmp(const char *one, const char *other)
{
	return strncmp(one, other, PTRDIFF_MAX);
}

char *stpcpy(char *to, const char *from)
{
	return (char *)mempcpy(to, from, strlen(from) + 1) - 1;
}

char *strcpy(char *to, const char *from)
{
	stpcpy(to, from);
	return to;
}

char *strcat(char *to, const char *from)
{
	stpcpy(to + strlen(to), from);
	return to;
}

char *(strchr)(const char *text, int letter)
{
	while (*text && *text != (char)letter)
		text++;
	return *text == (char)letter ? (char *)text : NULL;
}

char *(strrchr)(const char *text, int letter)
{
	for (size_t i = strlen(text) + 1; i--;)
		if (text[i] == (char)letter)
			return (char *)text + i;
	return NULL;
}

size_t strspn(const char *text, const char *letters)
{
	size_t length = 0;

	while (text[length] && strchr(letters, text[length]))
		length++;
	return length;
}

size_t strcspn(const char *text, const char *letters)
{
	size_t length = 0;

	while (!strchr(letters, text[length]))
		length++;
	return length;
}

char *(strpbrk)(const char *text, const char *letters)
{
	text += strcspn(text, letters);
	return *text ? (char *)text : NULL;
}

char *(strstr)(const char *text, const char *part)
{
	while (*text && !starts_with(text, part))
		text++;
	return starts_with(text, part) ? (char *)text : NULL;
}
