#include "syntax/token.h"

#include <string.h>

// Those that start a statement come first, up to `spec`.
static const struct {
    const char *word;
    int kind;
} KEYWORDS[] = {
    {"const", TOKEN_CONST},
    {"state", TOKEN_STATE},
    {"disturbance", TOKEN_DISTURBANCE},
    {"param", TOKEN_PARAM},
    {"assume", TOKEN_ASSUME},
    {"network", TOKEN_NETWORK},
    {"let", TOKEN_LET},
    {"output", TOKEN_OUTPUT},
    {"fn", TOKEN_FN},
    {"use", TOKEN_USE},
    {"next", TOKEN_NEXT},
    {"der", TOKEN_DER},
    {"period", TOKEN_PERIOD},
    {"horizon", TOKEN_HORIZON},
    {"spec", TOKEN_SPEC},
    {"by", TOKEN_BY},
    {"always", TOKEN_ALWAYS},
    {"never", TOKEN_NEVER},
    {"eventually", TOKEN_EVENTUALLY},
    {"during", TOKEN_DURING},
    {"if", TOKEN_IF},
    {"then", TOKEN_THEN},
    {"else", TOKEN_ELSE},
    {"or", TOKEN_OR},
    {"and", TOKEN_AND},
    {"not", TOKEN_NOT},
    {"in", TOKEN_IN},
};

enum { KEYWORD_COUNT = sizeof KEYWORDS / sizeof *KEYWORDS };

int token_of_word(const char *text, int length) {
    for (int i = 0; i < KEYWORD_COUNT; i++) {
        if (strncmp(KEYWORDS[i].word, text, (size_t)length) == 0 && !KEYWORDS[i].word[length]) {
            return KEYWORDS[i].kind;
        }
    }
    return TOKEN_NAME;
}

int token_in_context(Token name) {
    static const struct {
        const char *word;
        int kind;
    } WORDS[] = {
        {"for", TOKEN_FOR},
        {"s", TOKEN_SECONDS},
        {"varying", TOKEN_VARYING},
    };
    for (size_t i = 0; name.kind == TOKEN_NAME && i < sizeof WORDS / sizeof *WORDS; i++) {
        if (strcmp(WORDS[i].word, diagnostic_quote(name.span).text) == 0) {
            return WORDS[i].kind;
        }
    }
    return name.kind;
}

const char *token_keyword(int kind) {
    for (int i = 0; i < KEYWORD_COUNT; i++) {
        if (KEYWORDS[i].kind == kind) {
            return KEYWORDS[i].word;
        }
    }
    return NULL;
}

bool token_starts_statement(int kind) {
    for (int i = 0; KEYWORDS[i].kind != TOKEN_BY; i++) {
        if (KEYWORDS[i].kind == kind) {
            return true;
        }
    }
    return false;
}
