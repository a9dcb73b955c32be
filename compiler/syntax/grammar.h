// The parser that Lemon makes from grammar/parser.y. It reads one statement at a time.
#ifndef NFL_GRAMMAR_H
#define NFL_GRAMMAR_H

#include "syntax/ast.h"

typedef struct {
    Arena *arena;
    void *automaton;
    Statement statement;             // whole, but for its span, once TOKEN_END is taken
    bool expected[TOKEN_KIND_COUNT]; // after a refusal: the kinds that would have fitted
} Grammar;

// Starts a statement, forgetting any that was under way. Only `arena` need be set at first.
void grammar_begin(Grammar *grammar);

// Returns whether the token was taken. After a refusal another may be offered in its place.
bool grammar_offer(Grammar *grammar, Token token);

#endif
