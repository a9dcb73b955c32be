// Arrays from malloc that grow.
#ifndef NFL_ARRAY_H
#define NFL_ARRAY_H

#include <stddef.h>

// Gives the array, perhaps moved, with room for `needed` items of `size` bytes, and updates
// `*capacity`. `items` may be NULL, with a capacity of zero. NULL where memory ran out, and the
// array is then as it was. An array of anything but bytes holds no more than an int can count.
void *array_reserve(void *items, size_t *capacity, size_t needed, size_t size);

#endif
