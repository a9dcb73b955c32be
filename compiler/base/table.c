#include "base/table.h"

#include <string.h>

enum { FIRST_BUCKETS = 64 };

struct TableEntry {
    TableEntry *next;
    uint64_t hash;
    int size;
    int value;
    char key[];
};

static uint64_t hash_of(const char *key, size_t size) {
    uint64_t hash = size;
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, key + at, size - at < sizeof word ? size - at : sizeof word);
        hash ^= word;
        hash = (hash ^ (hash >> 32U)) * 0x9E3779B97F4A7C15U;
    }
    return hash ^ (hash >> 32U);
}

static TableEntry **bucket_of(const Table *table, uint64_t hash) {
    return &table->buckets[hash & (uint64_t)(table->bucket_count - 1)];
}

static void insert(Table *table, TableEntry *entry) {
    TableEntry **bucket = bucket_of(table, entry->hash);
    entry->next = *bucket;
    *bucket = entry;
}

static void grow(Table *table, Arena *arena) {
    Table old = *table;
    table->bucket_count = old.bucket_count ? 4 * old.bucket_count : FIRST_BUCKETS;
    table->buckets = (TableEntry **)arena_alloc(arena, table->bucket_count, sizeof(TableEntry *));
    for (int i = 0; i < old.bucket_count; i++) {
        while (old.buckets[i]) {
            TableEntry *entry = old.buckets[i];
            old.buckets[i] = entry->next;
            insert(table, entry);
        }
    }
}

int *table_slot(Table *table, Arena *arena, const void *key, size_t size) {
    if (table->count == table->bucket_count) {
        grow(table, arena);
    }
    uint64_t hash = hash_of(key, size);
    for (TableEntry *entry = *bucket_of(table, hash); entry; entry = entry->next) {
        if (entry->hash == hash && entry->size == (int)size && memcmp(entry->key, key, size) == 0) {
            return &entry->value;
        }
    }
    TableEntry *entry = arena_alloc(arena, 1, sizeof *entry + size);
    entry->hash = hash;
    entry->size = (int)size;
    entry->value = TABLE_ABSENT;
    memcpy(entry->key, key, size);
    insert(table, entry);
    table->count++;
    return &entry->value;
}
