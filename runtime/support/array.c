#include "support/array.h"

#include <limits.h>
#include <stdlib.h>

// A full array grows by a half, which keeps appending linear and wastes at most a third, and by
// this many items, which spares a small one the first few moves.
enum { LEAST_GROWTH = 32 };

void *array_reserve(void *items, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity && items != NULL) {
        return items;
    }
    size_t room = *capacity + *capacity / 2 + LEAST_GROWTH;
    room = room > needed ? room : needed;
    void *grown = size == 1 || room <= INT_MAX ? reallocarray(items, room, size) : NULL;
    if (grown != NULL) {
        *capacity = room;
    }
    return grown;
}
