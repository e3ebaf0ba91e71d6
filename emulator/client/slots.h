/*
 * Lists that only grow, so that they can be walked without a lock.
 *
 * An entry starts with a struct slot. It is never unmapped, only marked free for the next claim.
 */
#ifndef V4L2_MOCK_SLOTS_H
#define V4L2_MOCK_SLOTS_H

#include "prelude.h"

enum slot_state { SLOT_FREE, SLOT_HELD, SLOT_LISTED };

struct slot {
	struct slot *next;
	_Atomic int state;
};

typedef struct slot *_Atomic slot_list;

#define FOR_EACH_SLOT(entry, list) \
	for (entry = (void *)atomic_load(list); entry; entry = (void *)entry->slot.next)

/* Zeros, or NULL. malloc() is not for signal handlers, where programs do call ioctl(). */
void *new_pages(size_t size);
/* A free or new entry of up to a page, held by the caller. NULL if there is no memory. */
void *slot_claim(slot_list *list);

static inline bool slot_hold(struct slot *slot, int from)
{
	return atomic_compare_exchange_strong(&slot->state, &from, SLOT_HELD);
}

#endif
