// The text that the compiler reads, and places in it.
#ifndef NFL_SOURCE_H
#define NFL_SOURCE_H

#include <stdint.h>

typedef enum { SOURCE_FILE, SOURCE_MODULE, SOURCE_OPTION } SourceKind;

typedef struct {
    SourceKind kind;
    const char *name; // as messages show it; a file can be opened by it
    const char *path; // of a file: absolute, with no links
    const char *text; // UTF-8, followed by a NUL; NULL for a network's files
    int size;
    uint64_t digest; // of the bytes as they were saved
    int index;       // among the plan's sources; an option counts as part of the model
} Source;

// Bytes `start` to `end` - 1. The line and column of the start count characters from 1. A span
// with no line stands for its whole source, and one with no source for no place at all.
typedef struct {
    const Source *source;
    int start;
    int end;
    int line;
    int column;
} Span;

static inline Span source_join(Span first, Span last) {
    first.end = last.end;
    return first;
}

static inline const char *source_text(Span span) {
    return span.source->text + span.start;
}

static inline int source_length(Span span) {
    return span.end - span.start;
}

// The number of characters in some bytes of UTF-8.
static inline int source_count_characters(const char *text, int size) {
    int count = 0;
    for (int i = 0; i < size; i++) {
        count += ((unsigned char)text[i] & 0xC0U) != 0x80;
    }
    return count;
}

// The empty span just after one that lies on a single line.
static inline Span source_after(Span span) {
    span.column += source_count_characters(source_text(span), source_length(span));
    span.start = span.end;
    return span;
}

#endif
