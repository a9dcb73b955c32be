#include "syntax/parse.h"

#include "syntax/mistake.h"

#include <string.h>

typedef struct {
    Lexer lexer;
    Grammar grammar;
    Token first; // of the statement
    Token previous;
    Token current;
} Parser;

static void advance(Parser *parser) {
    parser->previous = parser->current;
    parser->current = lexer_next(&parser->lexer);
}

static bool starts_line(const Parser *parser) {
    return parser->current.span.line > parser->previous.span.line;
}

// One sign of a new statement is not enough: '[1, 2; 3, 4]' has a semicolon, and 'let next = 1' a
// keyword. A statement that starts with '%' was meant as a comment.
static bool can_resume(const Parser *parser) {
    if (parser->current.span.start == parser->first.span.start) {
        return false;
    }
    if (parser->first.kind == TOKEN_PERCENT) {
        return starts_line(parser);
    }
    return starts_line(parser) + (parser->previous.kind == TOKEN_SEMICOLON) +
               token_starts_statement(parser->current.kind) >=
           2;
}

// The rest of a broken statement is skipped in silence, since it would only add noise.
static void skip(Parser *parser) {
    Diagnostics *diagnostics = parser->lexer.diagnostics;
    int error_count = diagnostics->error_count;
    while (parser->current.kind != TOKEN_END && !can_resume(parser)) {
        diagnostics->error_count = error_count;
        advance(parser);
    }
}

// Whether the refused token is best explained by a semicolon left out before it.
static bool lacks_semicolon(const Parser *parser) {
    int kind = parser->current.kind;
    return parser->grammar.expected[TOKEN_SEMICOLON] &&
           (kind == TOKEN_END || token_starts_statement(kind));
}

static bool offer(Grammar *grammar, Token token) {
    if (grammar_offer(grammar, token)) {
        return true;
    }
    token.kind = token_in_context(token);
    return grammar->expected[token.kind] && grammar_offer(grammar, token);
}

static bool parse_statement(Parser *parser) {
    Grammar *grammar = &parser->grammar;
    Diagnostics *diagnostics = parser->lexer.diagnostics;
    bool is_option = parser->current.span.source->kind == SOURCE_OPTION;
    parser->first = parser->current;
    diagnostics->statement = parser->first.span;
    grammar_begin(grammar);
    if (is_option) {
        grammar_offer(grammar, (Token){.kind = TOKEN_CONST});
    }
    bool ended = false;
    while (!ended && offer(grammar, parser->current)) {
        ended = parser->current.kind == TOKEN_SEMICOLON;
        advance(parser);
    }
    if (!ended && lacks_semicolon(parser)) {
        if (!is_option) {
            diagnostic_error(diagnostics, source_after(parser->previous.span),
                             "expected ';' at the end of the statement");
        }
        ended = grammar_offer(grammar, (Token){.kind = TOKEN_SEMICOLON});
    }
    if (ended) {
        grammar_offer(grammar, (Token){.kind = TOKEN_END});
        grammar->statement.span = source_join(parser->first.span, parser->previous.span);
        return true;
    }
    if (parser->current.kind != TOKEN_INVALID) {
        mistake_report(grammar, parser->first, parser->previous, parser->current);
    }
    skip(parser);
    return false;
}

bool parse_source(Arena *arena, const Source *source, StatementList *list) {
    Parser parser = {
        .lexer = {arena->diagnostics, {source, 0, source->size, 1, 1}},
        .grammar = {.arena = arena},
    };
    bool whole = true;
    parser.current.span = (Span){source, 0, 0, 1, 1}; // so that the first token has a previous one
    advance(&parser);
    while (parser.current.kind != TOKEN_END) {
        if (!parse_statement(&parser)) {
            whole = false;
            continue;
        }
        Statement *statement = arena_alloc(arena, 1, sizeof *statement);
        *statement = parser.grammar.statement;
        ast_append_statement(arena, list, statement);
    }
    return whole;
}

char *parse_one_line(Arena *arena, Span span) {
    char *line = arena_alloc(arena, source_length(span) + 1, 1);
    char *end = line;
    Lexer lexer = {arena->diagnostics, span};
    lexer.rest.end = span.source->size;
    while (lexer.rest.start < span.end) {
        int before = lexer.rest.start;
        Span token = lexer_next(&lexer).span;
        if (token.start > before) {
            *end++ = ' ';
        }
        end = mempcpy(end, source_text(token), (size_t)source_length(token));
    }
    return line;
}
