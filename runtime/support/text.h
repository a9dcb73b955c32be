// Text files as people save them, turned into the one form that the readers know.
#ifndef NFL_TEXT_H
#define NFL_TEXT_H

#include "support/error.h"

#include <stddef.h>

// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. In a file that is none of
// these, each byte that is not UTF-8 is read as Windows-1252. Line ends become "\n".
//
// `*text` is valid UTF-8 that ends at its only NUL, which `*length` does not count; the caller
// frees it. Binary data is refused, with a message that does not name the file.
bool text_decode(const char *bytes, size_t size, char **text, size_t *length, Error *error);

// Copies a file's name as valid UTF-8, in the same way. `out` has room for three times its length
// and a NUL.
void text_decode_name(const char *name, char *out);

#endif
