#include "syntax/mistake.h"

#include "support/spelling.h"

#include <ctype.h>
#include <string.h>

#define DECIMAL_HINT "write decimals with a point, as in '0.5'"

// A well-formed statement for each keyword.
static const char *const FORMS[TOKEN_KIND_COUNT] = {
    [TOKEN_CONST] = "const dt = 0.1;",
    [TOKEN_STATE] = "state x in [0, 1];",
    [TOKEN_PARAM] = "param mass in [0.9, 1.1];",
    [TOKEN_DISTURBANCE] = "disturbance w in [-0.1, 0.1];",
    [TOKEN_NETWORK] = "network policy = \"policy.onnx\";",
    [TOKEN_LET] = "let u = policy(x, v);' or 'let (a, b) = policy(x, v);",
    [TOKEN_OUTPUT] = "output gap = x - y;",
    [TOKEN_FN] = "fn twice(x) = 2 * x;",
    [TOKEN_USE] = "use math;' or 'use \"plant.nfl\";",
    [TOKEN_NEXT] = "next x = x + dt * v;",
    [TOKEN_DER] = "der x = v;",
    [TOKEN_PERIOD] = "period 0.1;' or 'period 0.1 by rk4;",
    [TOKEN_HORIZON] = "horizon 25;",
    [TOKEN_SPEC] = "spec safe: always x <= 1;' or 'spec done: eventually during [5, 9] x <= 0;",
};

// What other languages call our keywords.
static const struct {
    const char *word;
    int kind;
} SYNONYMS[] = {
    {"var", TOKEN_STATE},         {"def", TOKEN_FN},
    {"function", TOKEN_FN},       {"func", TOKEN_FN},
    {"import", TOKEN_USE},        {"include", TOKEN_USE},
    {"constant", TOKEN_CONST},    {"parameter", TOKEN_PARAM},
    {"noise", TOKEN_DISTURBANCE}, {"controller", TOKEN_NETWORK},
    {"net", TOKEN_NETWORK},       {"assert", TOKEN_SPEC},
    {"steps", TOKEN_HORIZON},     {"input", TOKEN_DISTURBANCE},
};

// How temporal logics write our specs.
static const struct {
    const char *words; // each between spaces
    const char *ours;
} TEMPORAL[] = {
    {" G AG globally invariant invariantly forever [] \u25a1 ", "always"},
    {" F AF finally sometime sometimes reach reaches \u25c7 \u25ca ", "eventually"},
    {" FG AFG AFAG settles converges stable persistently ", "eventually always"},
};

static const char *name_of(Arena *arena, int kind) {
    static const char *const NAMES[TOKEN_KIND_COUNT] = {
        [TOKEN_NAME] = "a name",       [TOKEN_STRING] = "a path in double quotes",
        [TOKEN_EQUALS] = "'='",        [TOKEN_OPEN] = "'('",
        [TOKEN_CLOSE] = "')'",         [TOKEN_OPEN_BRACKET] = "'['",
        [TOKEN_CLOSE_BRACKET] = "']'", [TOKEN_COMMA] = "','",
        [TOKEN_COLON] = "':'",         [TOKEN_SEMICOLON] = "';'",
        [TOKEN_CLOSE_BRACE] = "'}'",
    };
    const char *keyword = token_keyword(kind);
    return keyword ? arena_format(arena, "'%s'", keyword) : NAMES[kind];
}

static const char *describe_expected(Arena *arena, const bool *expected) {
    if (expected[TOKEN_CONST]) {
        return "a statement";
    }
    if (expected[TOKEN_NUMBER]) {
        return "an expression";
    }
    if (expected[TOKEN_OUTPUT]) {
        return "';', or a clause such as 'output \"name\"'";
    }
    // After an operand every operator fits, and listing them would bury what matters.
    bool after_operand = expected[TOKEN_CARET];
    const char *names[TOKEN_KIND_COUNT];
    int count = 0;
    for (int kind = 1; kind < TOKEN_KIND_COUNT; kind++) {
        bool is_operator = kind == TOKEN_AND || kind == TOKEN_OR || kind == TOKEN_IN ||
                           kind == TOKEN_OPEN || kind == TOKEN_OPEN_BRACKET ||
                           (kind == TOKEN_COLON && expected[TOKEN_CLOSE_BRACKET]);
        if (expected[kind] && !(after_operand && is_operator) && name_of(arena, kind)) {
            names[count++] = name_of(arena, kind);
        }
    }
    if (after_operand) {
        names[count++] = "an operator";
    }
    const char *text = "";
    for (int i = 0; i < count; i++) {
        const char *joint = i == count - 1 ? " or " : ", ";
        text = arena_format(arena, "%s%s%s", text, i == 0 ? "" : joint, names[i]);
    }
    return text;
}

static const char *describe_found(Arena *arena, Token found) {
    if (found.kind == TOKEN_END) {
        return found.span.source->kind == SOURCE_OPTION ? "nothing more" : "the end of the file";
    }
    if (found.kind == TOKEN_PRIME) {
        return "an apostrophe";
    }
    return arena_format(arena, "%s'%s'", token_keyword(found.kind) ? "the keyword " : "",
                        diagnostic_quote(found.span).text);
}

// The expected keyword that a name is a misspelling or a synonym of, or NULL.
static const char *intended_keyword(const bool *expected, Token found) {
    Quote word = diagnostic_quote(found.span);
    for (size_t i = 0; i < sizeof SYNONYMS / sizeof *SYNONYMS; i++) {
        if (expected[SYNONYMS[i].kind] && strcmp(SYNONYMS[i].word, word.text) == 0) {
            return token_keyword(SYNONYMS[i].kind);
        }
    }
    Spelling spelling = {.word = word.text};
    for (int kind = 1; kind < TOKEN_KIND_COUNT; kind++) {
        if (expected[kind] && token_keyword(kind)) {
            spelling_offer(&spelling, token_keyword(kind));
        }
    }
    return spelling.best;
}

static bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

// A statement that starts with a name, such as `x' = v;`.
static void hint_missing_keyword(Diagnostic *error, const bool *expected, Token found) {
    Quote name = diagnostic_quote(found.span);
    const char *rest = source_text(source_after(found.span));
    rest += strspn(rest, " \t");
    const char *keyword = intended_keyword(expected, found);
    if (*rest == '\'' || starts_with(rest, "\u2019") || starts_with(rest, "\u2032")) {
        diagnostic_hint(error,
                        "write 'der %s = ...;' for a time derivative, or 'next %s = ...;' for the "
                        "next step",
                        name.text, name.text);
    } else if (name.text[0] == 'd' && *rest == '/') {
        diagnostic_hint(error, "write a time derivative as 'der %s = ...;'", name.text + 1);
    } else if (*rest == '=' || *rest == '[') {
        diagnostic_hint(error, "start with 'const', 'let', 'next' or 'der', as in 'let %s = ...;'",
                        name.text);
    } else if (keyword) {
        diagnostic_hint(error, "did you mean '%s'?", keyword);
    }
}

static bool starts_operand(int kind) {
    return kind == TOKEN_NAME || kind == TOKEN_NUMBER || kind == TOKEN_OPEN;
}

// Something other than an operator follows a whole operand.
static void hint_after_operand(Diagnostic *error, const bool *expected, Token previous,
                               Token found) {
    bool same_line = previous.span.line == found.span.line;
    bool splits_number = found.kind == TOKEN_COMMA && previous.kind == TOKEN_NUMBER &&
                         previous.span.end == found.span.start &&
                         isdigit((unsigned char)source_text(found.span)[1]);
    Quote word = diagnostic_quote(found.span);
    if (found.kind == TOKEN_COMMA && expected[TOKEN_CLOSE]) {
        diagnostic_hint(error, "write a range or a vector as '[0, 1]'%s",
                        splits_number ? ", and decimals with a point, as in '0.5'" : "");
    } else if (splits_number) {
        diagnostic_hint(error, DECIMAL_HINT);
    } else if (found.kind == TOKEN_CLOSE && expected[TOKEN_CLOSE_BRACKET]) {
        diagnostic_hint(error,
                        "a range includes both ends: write 'x >= 0 and x < 1' to leave one out");
    } else if (found.kind == TOKEN_COLON && expected[TOKEN_CLOSE_BRACKET]) {
        diagnostic_hint(error, "a run such as '1:3' has no stride, and stands in 'x[1:3]' or in "
                               "'[i for i in 1:3]'");
    } else if (found.kind == TOKEN_COLON && expected[TOKEN_CLOSE_BRACE]) {
        diagnostic_hint(error, "list each member, as in '{1, 2, 3}'");
    } else if (strcmp(word.text, "elif") == 0 || strcmp(word.text, "elseif") == 0) {
        diagnostic_hint(error, "write 'else if'");
    } else if (strcmp(word.text, "implies") == 0) {
        diagnostic_hint(error, "write 'not a or b'");
    } else if (previous.kind == TOKEN_CLOSE_BRACKET && strcmp(word.text, "x") == 0) {
        diagnostic_hint(error, "write a box as '[[0, 1], [2, 3]]', and a product with '*'");
    } else if (previous.kind == TOKEN_NUMBER &&
               (strcmp(word.text, "s") == 0 || strcmp(word.text, "ms") == 0)) {
        diagnostic_hint(error, "numbers have no units, and a product needs its '*'");
    } else if (found.kind == TOKEN_EQUALS) {
        diagnostic_hint(error, "compare with '==', '<=' or '>='");
    } else if (found.kind == TOKEN_NOT) {
        diagnostic_hint(error, "put 'not' first, as in 'not x in [a, b]'");
    } else if (found.kind == TOKEN_IF) {
        diagnostic_hint(error, "write 'if condition then a else b'");
    } else if (found.kind == TOKEN_DURING) {
        diagnostic_hint(error, "'during' comes first, as in 'always during [5, 9] x <= 1'");
    } else if (found.kind == TOKEN_SEMICOLON && expected[TOKEN_ELSE] && !expected[TOKEN_COMMA]) {
        diagnostic_hint(error, "every 'if' needs an 'else'");
    } else if (expected[TOKEN_COMMA] && expected[TOKEN_CLOSE_BRACKET] && found.kind != TOKEN_END) {
        diagnostic_hint(error, "write a vector as '[1, 2]' and a matrix as '[[1, 2], [3, 4]]'");
    } else if (starts_operand(found.kind) && !same_line && expected[TOKEN_SEMICOLON]) {
        diagnostic_hint(error, "is a ';' missing at the end of line %d?", previous.span.line);
    } else if (starts_operand(found.kind) && !expected[TOKEN_THEN]) {
        diagnostic_hint(error, "a product needs its '*', as in '2 * x', and a call its "
                               "parentheses, as in 'sin(x)'");
    }
}

// The quantifier that a spec's text begins with in another notation, or NULL.
static const char *intended_quantifier(Arena *arena, Token found) {
    const char *text = source_text(found.span);
    int length = found.kind == TOKEN_NAME ? source_length(found.span) : (int)strspn(text, "[]");
    const char *rest = text + length + strspn(text + length, " (");
    bool then_globally = rest[0] == 'G' && strchr(" (", rest[1]);
    const char *word = arena_format(arena, " %.*s ", length, text);
    for (size_t i = 0; i < sizeof TEMPORAL / sizeof *TEMPORAL; i++) {
        if (strstr(TEMPORAL[i].words, word)) {
            bool settles = then_globally && strcmp(TEMPORAL[i].ours, "eventually") == 0;
            return settles ? "eventually always" : TEMPORAL[i].ours;
        }
    }
    return NULL;
}

// False where the mistake is not about steps without an end, or a spec's quantifier.
static bool hint_temporal(Diagnostic *error, const Grammar *grammar, Token first, Token previous,
                          Token found) {
    bool lacks_quantifier = first.kind == TOKEN_SPEC && grammar->expected[TOKEN_EVENTUALLY];
    const char *ours = lacks_quantifier ? intended_quantifier(grammar->arena, found) : NULL;
    Quote word = diagnostic_quote(found.span);
    if (ours) {
        diagnostic_hint(error, "write '%s', as in 'spec s: %s x <= 1;'", ours, ours);
    } else if ((previous.kind == TOKEN_ALWAYS && found.kind == TOKEN_EVENTUALLY) ||
               (lacks_quantifier && strcmp(word.text, "GF") == 0)) {
        diagnostic_hint(error, "there is no 'always eventually': count the steps since it last "
                               "held in a state, and bound that with 'always'");
    } else if (first.kind == TOKEN_HORIZON && found.kind == TOKEN_ALWAYS) {
        diagnostic_hint(error, "write 'horizon forever;' for runs that have no end");
    } else if (first.kind == TOKEN_SPEC && found.kind == TOKEN_CLOSE &&
               strstr(" inf Inf infinity forever ",
                      arena_format(grammar->arena, " %s ", diagnostic_quote(previous.span).text))) {
        diagnostic_hint(error, "write 'during [5, forever]' for all steps from 5 on");
    } else {
        return false;
    }
    return true;
}

static void add_hint(Diagnostic *error, const bool *expected, Token first, Token previous,
                     Token found) {
    const char *keyword = found.kind == TOKEN_NAME ? intended_keyword(expected, found) : NULL;
    bool same_line = previous.span.line == found.span.line;
    if (found.kind == TOKEN_PERCENT) {
        diagnostic_hint(error, "a comment starts with '#', and a remainder is 'mod(a, b)'");
    } else if (found.kind == TOKEN_OPEN_BRACE) {
        diagnostic_hint(error, first.kind == TOKEN_FN
                                   ? "there are no blocks: write 'fn f(x) = 2 * x;'"
                                   : "braces hold a set after 'in', as in 'state m in {1, 2};'; "
                                     "a vector or a list is in '[' and ']'");
    } else if (previous.kind == TOKEN_COLON && first.kind != TOKEN_SPEC && expected[TOKEN_NUMBER] &&
               found.kind == TOKEN_CLOSE_BRACKET) {
        diagnostic_hint(error, "give both ends, as in 'x[2:4]', which includes both");
    } else if (previous.kind == TOKEN_COLON && starts_operand(found.kind) &&
               expected[TOKEN_CLOSE_BRACKET]) {
        diagnostic_hint(error, "give both ends, as in 'x[1:3]', which includes both");
    } else if (found.kind == TOKEN_CLOSE_BRACKET && expected[TOKEN_COLON] &&
               !expected[TOKEN_COMMA] && expected[TOKEN_CARET]) {
        diagnostic_hint(error, "count from one whole number to another, as in 'for i in 1:n'");
    } else if (expected[TOKEN_CARET] && strcmp(diagnostic_quote(found.span).text, "for") == 0) {
        diagnostic_hint(error, "a 'for' has brackets of its own: 'sum([x[i] for i in 1:n])'");
    } else if (first.kind == TOKEN_NETWORK && previous.kind == TOKEN_OPEN_BRACKET &&
               found.kind == TOKEN_CLOSE_BRACKET) {
        diagnostic_hint(error, "a list cannot be empty");
    } else if (found.kind == TOKEN_NAME && first.kind == TOKEN_NETWORK && expected[TOKEN_STRING] &&
               previous.kind != TOKEN_EQUALS) {
        diagnostic_hint(error, "put each entry of the list in double quotes");
    } else if (found.kind == TOKEN_NAME && expected[TOKEN_CONST]) {
        hint_missing_keyword(error, expected, found);
    } else if (keyword) {
        diagnostic_hint(error, "did you mean '%s'?", keyword);
    } else if (found.kind == TOKEN_PRIME && expected[TOKEN_CARET]) {
        diagnostic_hint(error, "write 'transpose(A)' for a transpose; a derivative that is read "
                               "needs a state of its own");
    } else if (expected[TOKEN_CARET]) {
        hint_after_operand(error, expected, previous, found);
    } else if (token_keyword(found.kind) && expected[TOKEN_NAME] && same_line &&
               !expected[TOKEN_NUMBER] && first.kind != TOKEN_SPEC) {
        diagnostic_hint(error, "a keyword cannot be a name: choose another");
    } else if (FORMS[first.kind] && (!expected[TOKEN_NUMBER] || found.kind == TOKEN_EQUALS)) {
        diagnostic_hint(error, "write it like '%s'", FORMS[first.kind]);
    }
}

// The word that starts a network's clause is not followed by strings. An `output` may well have
// been meant to start the next statement.
static void report_clause(Diagnostics *diagnostics, Token word, Token found) {
    Quote name = diagnostic_quote(found.span);
    const char *rest = source_text(source_after(found.span));
    bool is_statement = found.kind == TOKEN_OPEN || rest[strspn(rest, " \t")] == '=';
    if (word.kind != TOKEN_OUTPUT && strcmp(diagnostic_quote(word.span).text, "activations") != 0) {
        diagnostic_error(diagnostics, word.span,
                         "expected ';', or a clause such as 'output \"name\"', found '%s'",
                         diagnostic_quote(word.span).text);
    } else if (word.kind == TOKEN_OUTPUT && is_statement) {
        diagnostic_error(diagnostics, word.span, "expected ';' before this statement");
    } else {
        diagnostic_hint(diagnostic_error(diagnostics, found.span,
                                         "expected a name in double quotes, or a list of them"),
                        "write it like '%s \"%s\"'", diagnostic_quote(word.span).text,
                        found.kind == TOKEN_NAME ? name.text : "name");
    }
}

void mistake_report(const Grammar *grammar, Token first, Token previous, Token found) {
    Arena *arena = grammar->arena;
    if (first.kind == TOKEN_NETWORK && grammar->expected[TOKEN_STRING] &&
        (previous.kind == TOKEN_OUTPUT || previous.kind == TOKEN_NAME)) {
        report_clause(arena->diagnostics, previous, found);
        return;
    }
    // What is missing at the end of a line is shown there, not at the start of the next statement.
    bool cut_short = found.kind == TOKEN_END ||
                     (token_starts_statement(found.kind) && found.span.line > previous.span.line);
    Diagnostic *error =
        diagnostic_error(arena->diagnostics, cut_short ? source_after(previous.span) : found.span,
                         "expected %s, found %s", describe_expected(arena, grammar->expected),
                         describe_found(arena, found));
    if (!hint_temporal(error, grammar, first, previous, found)) {
        add_hint(error, grammar->expected, first, previous, found);
    }
}

bool mistake_has_decimal_comma(ExprList items) {
    for (int i = 1; i < items.count; i++) {
        const char *text = source_text(items.items[i]->span);
        if (isdigit((unsigned char)text[0]) && text[-1] == ',' &&
            isdigit((unsigned char)text[-2])) {
            return true;
        }
    }
    return false;
}

void mistake_hint_decimal_comma(Diagnostic *diagnostic, ExprList items) {
    if (mistake_has_decimal_comma(items)) {
        diagnostic_hint(diagnostic, DECIMAL_HINT);
    }
}

void mistake_warn_of_spaced_list(Diagnostics *diagnostics, ExprList items) {
    for (int i = 0; i < items.count; i++) {
        for (const Expr *sum = items.items[i];
             (sum->kind == EXPR_ADD || sum->kind == EXPR_SUBTRACT) && !sum->parenthesised;
             sum = sum->operands.items[0]) {
            const char *sign = source_text(sum->mark);
            if (isspace((unsigned char)sign[-1]) &&
                !isspace((unsigned char)sign[source_length(sum->mark)])) {
                diagnostic_hint(diagnostic_warning(diagnostics, sum->mark,
                                                   "this '%s' joins its two sides into one entry",
                                                   ast_sign(sum->kind)),
                                "separate entries with commas, or put a space after the sign");
            }
        }
    }
}
