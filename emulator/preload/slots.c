#include "slots.h"

#include <sys/mman.h>

#include "raw_syscall.h"

void *slot_claim(slot_list *list)
{
	struct slot *slot;
	long page;

	for (slot = atomic_load(list); slot; slot = slot->next)
		if (slot_hold(slot, SLOT_FREE))
			return slot;
	/* malloc() is not for signal handlers, where programs do call ioctl(). */
	page = SYS(mmap, NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (failed(page))
		return NULL;
	slot = (struct slot *)page;
	slot->state = SLOT_HELD;
	slot->next = atomic_load(list);
	while (!atomic_compare_exchange_weak(list, &slot->next, slot))
		;
	return slot;
}
