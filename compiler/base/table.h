// A hash table from strings of bytes to ints. A zeroed one is empty.
#ifndef NFL_TABLE_H
#define NFL_TABLE_H

#include "base/arena.h"

enum { TABLE_ABSENT = -1 };

typedef struct TableEntry TableEntry;

typedef struct {
    TableEntry **buckets;
    int bucket_count;
    int count;
} Table;

// The place of the key's int, which never moves. A new key is copied, and gets TABLE_ABSENT.
int *table_slot(Table *table, Arena *arena, const void *key, size_t size);

#endif
