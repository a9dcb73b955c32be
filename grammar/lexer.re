// The lexer. Keywords are lexed as names, and then looked up in compiler/syntax/token.c.
#include "syntax/token.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>

/*!include:re2c "unicode_categories.re" */

// Moves past the text before `cursor`, and returns its span.
static Span take(Lexer *lexer, const unsigned char *cursor) {
    Span *rest = &lexer->rest;
    const char *text = rest->source->text;
    Span span = *rest;
    span.end = (int)((const char *)cursor - text);
    for (; rest->start < span.end; rest->start++) {
        char byte = text[rest->start];
        if (byte == '\n') {
            rest->line++;
            rest->column = 1;
        } else {
            rest->column += source_count_characters(&byte, 1);
        }
    }
    return span;
}

static Token token(Lexer *lexer, const unsigned char *cursor, int kind) {
    return (Token){.kind = kind, .span = take(lexer, cursor)};
}

// A spelling from elsewhere. With a `kind` other than TOKEN_INVALID, parsing goes on as if mended.
static Token habit(Lexer *lexer, const unsigned char *cursor, int kind, const char *hint) {
    Token result = token(lexer, cursor, kind);
    diagnostic_hint(diagnostic_error(lexer->diagnostics, result.span,
                                     "'%s' is not part of the language",
                                     diagnostic_quote(result.span).text),
                    "%s", hint);
    return result;
}

static void foreign_comment(Lexer *lexer, const unsigned char *cursor, int opening) {
    Span span = take(lexer, cursor);
    span.end = span.start + opening;
    diagnostic_hint(diagnostic_error(lexer->diagnostics, span, "'%s' does not start a comment",
                                     diagnostic_quote(span).text),
                    "a comment runs from '#' to the end of the line");
}

static Token invalid(Lexer *lexer, const unsigned char *cursor, const char *message) {
    Token result = token(lexer, cursor, TOKEN_INVALID);
    diagnostic_error(lexer->diagnostics, result.span, "%s", message);
    return result;
}

// The code point is given because many strays are invisible, or look like something else.
static Token stray(Lexer *lexer, const unsigned char *cursor) {
    Token result = token(lexer, cursor, TOKEN_INVALID);
    int length = source_length(result.span);
    const unsigned char *bytes = cursor - length;
    unsigned code = length == 1 ? bytes[0] : bytes[0] & (0x7FU >> length);
    for (int i = 1; i < length; i++) {
        code = code << 6U | (bytes[i] & 0x3FU);
    }
    diagnostic_error(lexer->diagnostics, result.span, "unexpected character '%s' (U+%04X)",
                     diagnostic_quote(result.span).text, code);
    return result;
}

static Token limited(Lexer *lexer, Token result, const char *what, int limit) {
    if (source_length(result.span) > limit) {
        diagnostic_error(lexer->diagnostics, result.span, "%s may be at most %d bytes long", what,
                         limit);
        result.kind = TOKEN_INVALID;
    }
    return result;
}

static Token word(Lexer *lexer, const unsigned char *cursor) {
    Token result = token(lexer, cursor, TOKEN_NAME);
    result.kind = token_of_word(source_text(result.span), source_length(result.span));
    return limited(lexer, result, "a name", LIMIT_NAME_BYTES);
}

static Token number(Lexer *lexer, const unsigned char *cursor) {
    Token result = token(lexer, cursor, TOKEN_NUMBER);
    // The point is a point whatever locale the program has chosen.
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) {
        diagnostic_fatal(lexer->diagnostics, "out of memory");
    }
    result.number = strtod_l(source_text(result.span), NULL, plain);
    freelocale(plain);
    if (isinf(result.number)) {
        diagnostic_error(lexer->diagnostics, result.span,
                         "this number is too large: the largest is about 1.8e308");
        result.kind = TOKEN_INVALID;
    }
    return result;
}

#define TOKEN(kind) return token(lexer, cursor, TOKEN_##kind)
#define HABIT(kind, hint) return habit(lexer, cursor, TOKEN_##kind, hint)

Token lexer_next(Lexer *lexer) {
    const unsigned char *cursor = (const unsigned char *)source_text(lexer->rest);
    const unsigned char *limit = cursor + source_length(lexer->rest);
    const unsigned char *marker = cursor;
    for (;;) {
        take(lexer, cursor);
        /*!re2c
        re2c:define:YYCTYPE = "unsigned char";
        re2c:define:YYCURSOR = cursor;
        re2c:define:YYMARKER = marker;
        re2c:define:YYLIMIT = limit;
        re2c:yyfill:enable = 0;
        re2c:eof = 0;

        digits = [0-9]+;
        number = (digits ("." [0-9]*)? | "." digits) ([eE] [+-]? digits)?;
        subscript = [\u2080-\u2089];
        name = (L | "_") (L | Mn | Mc | Nd | subscript | "_")*;
        blank = [ \t\r\n\f\v\u200b\ufeff] | Zs;
        rest = [^\r\n]*;

        $                   { TOKEN(END); }
        blank+ | "#" rest   { continue; }
        name                { return word(lexer, cursor); }
        number              { return number(lexer, cursor); }
        ["] [^"\r\n\x00]* ["] {
            return limited(lexer, token(lexer, cursor, TOKEN_STRING), "a path", LIMIT_PATH_BYTES);
        }
        ["] [^"\r\n\x00]*   { return invalid(lexer, cursor, "this string has no closing '\"'"); }

        "+"  { TOKEN(PLUS); }
        "-"  { TOKEN(MINUS); }
        "*"  { TOKEN(STAR); }
        "/"  { TOKEN(SLASH); }
        "^"  { TOKEN(CARET); }
        "<"  { TOKEN(LESS); }
        "<=" { TOKEN(LESS_EQUAL); }
        ">"  { TOKEN(GREATER); }
        ">=" { TOKEN(GREATER_EQUAL); }
        "==" { TOKEN(SAME); }
        "!=" { TOKEN(DIFFERENT); }
        "="  { TOKEN(EQUALS); }
        "("  { TOKEN(OPEN); }
        ")"  { TOKEN(CLOSE); }
        "["  { TOKEN(OPEN_BRACKET); }
        "]"  { TOKEN(CLOSE_BRACKET); }
        "{"  { TOKEN(OPEN_BRACE); }
        "}"  { TOKEN(CLOSE_BRACE); }
        ","  { TOKEN(COMMA); }
        ":"  { TOKEN(COLON); }
        ";"  { TOKEN(SEMICOLON); }

        // No rule of the grammar takes these two. The right hint depends on where they stand.
        ['\u2019\u2032]     { TOKEN(PRIME); }
        "%"                 { TOKEN(PERCENT); }

        "//" rest           { foreign_comment(lexer, cursor, 2); continue; }
        "/*" ([^*] | "*"+ [^*/])* ("*"+ "/")? { foreign_comment(lexer, cursor, 2); continue; }
        "**" | ".^"         { HABIT(CARET, "write a power as 'x^2'"); }
        [\u00b2\u00b3]      { HABIT(INVALID, "write a power as 'x^2'"); }
        "&&" | [&\u2227]    { HABIT(AND, "write 'and'"); }
        "||" | [\u2228]     { HABIT(OR, "write 'or'"); }
        "|"                 { HABIT(INVALID, "write 'a or b', or 'abs(x)' for an absolute value"); }
        [!~\u00ac]          { HABIT(NOT, "write 'not'"); }
        "=<" | [\u2264\u2a7d] { HABIT(LESS_EQUAL, "write '<='"); }
        "=>" | "->"         { HABIT(INVALID, "write '>=', or 'not a or b' for 'a implies b'"); }
        digits ".." digits? { HABIT(INVALID, "write a range as '[0, 1]'"); }
        ("np" | "numpy" | "jnp" | "math" | "torch" | "scipy") ("." name)* "." {
            habit(lexer, cursor, TOKEN_INVALID, "names have no prefix: write 'sin(x)' or 'pi'");
            continue; // the name itself may need a hint too
        }
        ".T" | ".'"         { HABIT(INVALID, "write 'transpose(A)'"); }
        number [eE] [\u2212\u2010-\u2014] digits {
            HABIT(INVALID, "the exponent has a typeset dash: type the minus sign '-'");
        }
        [\u2265\u2a7e]      { HABIT(GREATER_EQUAL, "write '>='"); }
        "~=" | "<>" | [\u2260] { HABIT(DIFFERENT, "write '!='"); }
        "\\"                { HABIT(INVALID, "write 'solve(A, b)' for 'A \\ b'"); }
        ":="                { HABIT(EQUALS, "write '='"); }
        [-+*] "="           { HABIT(INVALID, "write the whole value, as in 'next x = x + 1;'"); }
        [\u2208]            { HABIT(IN, "write 'in'"); }
        [\u2212\u2010-\u2014] { HABIT(MINUS, "this is a typeset dash: type the minus sign '-'"); }
        [@\u00d7\u00b7\u22c5\u2217] { HABIT(STAR, "write '*'"); }
        ".*"                { HABIT(INVALID, "multiply entry by entry with 'diag(a) * b'"); }
        [\u00f7] | "./"     { HABIT(SLASH, "write '/'"); }
        [\u00b0]            { HABIT(INVALID, "write 'radians(30)', with 'use math;'"); }
        "?"                 { HABIT(INVALID, "write 'if condition then a else b'"); }
        [\u201c\u201e] [^\u201c\u201d\r\n]* [\u201c\u201d] {
            HABIT(INVALID, "put a path between plain double quotes, as in \"policy.onnx\"");
        }
        "0" [xX] [0-9a-fA-F]+ | digits ("_" digits)+ | digits ("." digits){2,} {
            HABIT(INVALID, "write numbers like 3, 0.5 or 1e6");
        }

        [^]                 { return stray(lexer, cursor); }
        *                   { return invalid(lexer, cursor, "this byte is not UTF-8 text"); }
        */
    }
}
