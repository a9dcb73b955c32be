// Tokens, and the lexer that makes them. Lemon numbers the kinds, in parser.h.
#ifndef NFL_TOKEN_H
#define NFL_TOKEN_H

#include "base/diagnostic.h"
#include "parser.h"

enum { TOKEN_END = 0, TOKEN_KIND_COUNT = TOKEN_INVALID + 1 };

typedef struct {
    int kind; // TOKEN_INVALID has been reported already
    Span span;
    double number;
} Token;

// The kind of a word: a keyword's own, or TOKEN_NAME.
int token_of_word(const char *text, int length);

// The kind of a token where no name can stand. Some words are keywords only there, so that models
// which use them as names keep their meaning.
int token_in_context(Token name);

// NULL for a kind that is not a keyword.
const char *token_keyword(int kind);

bool token_starts_statement(int kind);

typedef struct {
    Diagnostics *diagnostics;
    Span rest; // the text not yet read
} Lexer;

// Reports spellings from other languages, such as `**`, and returns the token that they meant.
Token lexer_next(Lexer *lexer);

#endif
