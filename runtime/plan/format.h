// What the writer and the reader of plan files share: the words of the format, and base64.
#ifndef NFL_FORMAT_H
#define NFL_FORMAT_H

#include "plan/plan.h"

// Each table is indexed by its enum and ends with NULL.
extern const char *const format_atoms[];
extern const char *const format_nodes[];
extern const char *const format_conditions[];
extern const char *const format_specs[];

// Base64 with padding. Pieces of a multiple of three bytes may be written one after another.
void format_write_base64(FILE *stream, const void *bytes, size_t size);

// The number of bytes that `length` characters of base64 stand for.
size_t format_base64_size(const char *text, size_t length);

// Fills format_base64_size(text, length) bytes. Returns false if the text is not base64.
bool format_read_base64(const char *text, size_t length, void *bytes);

#endif
