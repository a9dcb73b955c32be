// From text to statements, reporting as many syntax errors as can be told apart.
#ifndef NFL_PARSE_H
#define NFL_PARSE_H

#include "syntax/ast.h"

// Appends the source's statements to `list`. Returns false if one had to be left out. An error
// whose mending is clear is reported, and its statement is kept as if mended. A SOURCE_OPTION is
// read as a `const` without its keyword and semicolon.
bool parse_source(Arena *arena, const Source *source, StatementList *list);

// The text of some tokens, with one space for the blanks and comments between any two.
char *parse_one_line(Arena *arena, Span span);

#endif
