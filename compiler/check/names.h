// Ties each name to its declaration, and checks all that needs no values: what is declared twice,
// unknown, unused, called wrongly or not called.
#ifndef NFL_NAMES_H
#define NFL_NAMES_H

#include "check/builtin.h"
#include "syntax/ast.h"

typedef enum {
    SYMBOL_VALUE, // a const, an input, a let or an output
    SYMBOL_PARAMETER,
    SYMBOL_COUNTER, // the i of [f(i) for i in 1:n]
    SYMBOL_FUNCTION,
    SYMBOL_NETWORK,
    SYMBOL_BUILTIN,
} SymbolKind;

struct Symbol {
    SymbolKind kind;
    int index; // a parameter's place in its list; otherwise a number of its own
    const char *name;
    Span span;
    const Statement *statement; // NULL for a built-in
    const Builtin *builtin;
    bool used;
    long least_work; // of a function: the operations that any call of it expands to, at least
};

// `overrides` are consts whose values replace those of the same name. Returns how many symbols
// there are. Where a name is in error its `symbol` stays NULL.
int names_check(Arena *arena, StatementList statements, StatementList overrides);

#endif
