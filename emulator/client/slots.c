#include "slots.h"

#include <sys/mman.h>

#include "raw_syscall.h"

void *new_pages(size_t size)
{
	long pages = SYS(mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return failed(pages) ? NULL : (void *)pages;
}

void *slot_claim(slot_list *list)
{
	struct slot *slot;

	for (slot = atomic_load(list); slot; slot = slot->next)
		if (slot_hold(slot, SLOT_FREE))
			return slot;
	if (!(slot = new_pages(4096)))
		return NULL;
	slot->state = SLOT_HELD;
	slot->next = atomic_load(list);
	while (!atomic_compare_exchange_weak(list, &slot->next, slot))
		;
	return slot;
}
