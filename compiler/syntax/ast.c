#include "syntax/ast.h"

void ast_append_statement(Arena *arena, StatementList *list, Statement *statement) {
    list->items =
        (Statement **)arena_grow(arena, (void *)list->items, list->count, sizeof(Statement *));
    list->items[list->count++] = statement;
}

ExprList ast_append(Arena *arena, ExprList list, Expr *item) {
    list.items = (Expr **)arena_grow(arena, (void *)list.items, list.count, sizeof(Expr *));
    list.items[list.count++] = item;
    return list;
}

ExprList ast_single(Arena *arena, Expr *item) {
    return ast_append(arena, (ExprList){0}, item);
}

static Expr *make(Arena *arena, ExprKind kind, Span span, Span mark, ExprList operands) {
    Expr *expr = arena_alloc(arena, 1, sizeof *expr);
    *expr = (Expr){.kind = kind, .depth = 1, .span = span, .mark = mark, .operands = operands};
    for (int i = 0; i < operands.count; i++) {
        if (operands.items[i]->depth >= expr->depth) {
            expr->depth = operands.items[i]->depth + 1;
        }
    }
    // The later passes recurse over the tree.
    if (expr->depth > LIMIT_TREE_DEPTH) {
        arena->diagnostics->statement = mark;
        diagnostic_fatal(arena->diagnostics,
                         "this expression is more than %d operations deep: name parts of it with "
                         "'let'",
                         LIMIT_TREE_DEPTH);
    }
    return expr;
}

Expr *ast_leaf(Arena *arena, Token token) {
    Expr *expr = make(arena, EXPR_NUMBER, token.span, token.span, (ExprList){0});
    if (token.kind == TOKEN_NUMBER) {
        expr->number = token.number;
        return expr;
    }
    int quotes = token.kind == TOKEN_STRING;
    expr->kind = quotes ? EXPR_STRING : EXPR_NAME;
    expr->text =
        arena_copy(arena, source_text(token.span) + quotes, source_length(token.span) - 2 * quotes);
    return expr;
}

Expr *ast_unary(Arena *arena, ExprKind kind, Token sign, Expr *operand) {
    return make(arena, kind, source_join(sign.span, operand->span), sign.span,
                ast_single(arena, operand));
}

static bool is_comparison(ExprKind kind) {
    return kind >= EXPR_LESS && kind <= EXPR_IN;
}

Expr *ast_binary(Arena *arena, ExprKind kind, Expr *left, Token sign, Expr *right) {
    if (is_comparison(kind) && is_comparison(left->kind) && !left->parenthesised) {
        Expr *middle = left->operands.items[1];
        diagnostic_hint(
            diagnostic_error(arena->diagnostics, sign.span, "comparisons cannot be chained"),
            "write '%s and %s %s %s', or use 'x in [a, b]'", diagnostic_quote(left->span).text,
            diagnostic_quote(middle->span).text, ast_sign(kind),
            diagnostic_quote(right->span).text);
        return left;
    }
    return make(arena, kind, source_join(left->span, right->span), sign.span,
                ast_append(arena, ast_single(arena, left), right));
}

Expr *ast_if(Arena *arena, Token keyword, Expr *condition, Expr *then, Expr *otherwise) {
    ExprList operands = ast_append(arena, ast_single(arena, condition), then);
    return make(arena, EXPR_IF, source_join(keyword.span, otherwise->span), keyword.span,
                ast_append(arena, operands, otherwise));
}

Expr *ast_group(Token open, Expr *inner, Token close) {
    inner->parenthesised = true;
    inner->span = source_join(open.span, close.span);
    return inner;
}

Expr *ast_list(Arena *arena, Token open, ExprList items, Token close) {
    Span span = source_join(open.span, close.span);
    return make(arena, EXPR_LIST, span, span, items);
}

Expr *ast_call(Arena *arena, Token name, ExprList arguments, Token close) {
    Expr *call = make(arena, EXPR_CALL, source_join(name.span, close.span), name.span, arguments);
    call->text = arena_copy(arena, source_text(name.span), source_length(name.span));
    return call;
}

Expr *ast_clause(Arena *arena, Token word, Expr *value, Expr *argument) {
    ExprList operands = ast_single(arena, value);
    return ast_call(arena, word, argument ? ast_append(arena, operands, argument) : operands,
                    (Token){.span = value->span});
}

Expr *ast_set(Arena *arena, Token open, ExprList members, Token close) {
    Span span = source_join(open.span, close.span);
    return make(arena, EXPR_SET, span, span, members);
}

Expr *ast_seconds(Arena *arena, Expr *amount, Token unit) {
    return make(arena, EXPR_SECONDS, source_join(amount->span, unit.span), unit.span,
                ast_single(arena, amount));
}

Expr *ast_whole_run(Arena *arena, Token colon) {
    return make(arena, EXPR_RUN, colon.span, colon.span, (ExprList){0});
}

Expr *ast_comprehension(Arena *arena, Token open, Expr *item, Expr *name, Expr *run, Token close) {
    Span span = source_join(open.span, close.span);
    ExprList operands = ast_append(arena, ast_single(arena, item), name);
    return make(arena, EXPR_FOR, span, span, ast_append(arena, operands, run));
}

Expr *ast_call_entry(Arena *arena, Expr *entry, ExprList arguments, Token close) {
    const Expr *name = entry->operands.items[0];
    Expr *selector = entry->operands.items[1];
    if (name->kind != EXPR_NAME || selector->kind == EXPR_RUN) {
        diagnostic_hint(diagnostic_error(arena->diagnostics, entry->span, "'%s' cannot be called",
                                         diagnostic_quote(entry->span).text),
                        "call one network of a list as 'f[i](x)', and write a product with '*'");
        return ast_leaf(arena, (Token){TOKEN_NUMBER, entry->span, 1});
    }
    Expr *call =
        make(arena, EXPR_CALL, source_join(entry->span, close.span), name->mark, arguments);
    call->text = name->text;
    call->selector = selector;
    call->depth = call->depth > entry->depth ? call->depth : entry->depth;
    return call;
}

Expr *ast_index(Arena *arena, Expr *base, ExprList indices, Token close) {
    for (int i = 0; i < indices.count; i++) {
        Expr *index = indices.items[i];
        bool across = i == 1 && indices.items[0]->kind == EXPR_RUN;
        base = make(arena, across ? EXPR_COLUMNS : EXPR_INDEX, source_join(base->span, close.span),
                    index->span, ast_append(arena, ast_single(arena, base), index));
    }
    return base;
}

const char *ast_keyword(StatementKind kind) {
    static const int TOKENS[] = {
        [STATEMENT_CONST] = TOKEN_CONST,   [STATEMENT_STATE] = TOKEN_STATE,
        [STATEMENT_PARAM] = TOKEN_PARAM,   [STATEMENT_DISTURBANCE] = TOKEN_DISTURBANCE,
        [STATEMENT_ASSUME] = TOKEN_ASSUME, [STATEMENT_NETWORK] = TOKEN_NETWORK,
        [STATEMENT_LET] = TOKEN_LET,       [STATEMENT_OUTPUT] = TOKEN_OUTPUT,
        [STATEMENT_FN] = TOKEN_FN,         [STATEMENT_USE] = TOKEN_USE,
        [STATEMENT_NEXT] = TOKEN_NEXT,     [STATEMENT_DER] = TOKEN_DER,
        [STATEMENT_PERIOD] = TOKEN_PERIOD, [STATEMENT_HORIZON] = TOKEN_HORIZON,
        [STATEMENT_SPEC] = TOKEN_SPEC,
    };
    return token_keyword(TOKENS[kind]);
}

const char *ast_sign(ExprKind kind) {
    static const char *const SIGNS[] = {
        [EXPR_LIST] = "list",       [EXPR_INDEX] = "index", [EXPR_NEGATE] = "-",
        [EXPR_ADD] = "+",           [EXPR_SUBTRACT] = "-",  [EXPR_MULTIPLY] = "*",
        [EXPR_DIVIDE] = "/",        [EXPR_POWER] = "^",     [EXPR_LESS] = "<",
        [EXPR_LESS_EQUAL] = "<=",   [EXPR_GREATER] = ">",   [EXPR_GREATER_EQUAL] = ">=",
        [EXPR_IN] = "in",           [EXPR_NOT] = "not",     [EXPR_AND] = "and",
        [EXPR_OR] = "or",           [EXPR_IF] = "if",       [EXPR_SET] = "set",
        [EXPR_SECONDS] = "seconds", [EXPR_RUN] = ":",       [EXPR_FOR] = "for",
        [EXPR_COLUMNS] = "columns", [EXPR_EQUAL] = "==",    [EXPR_UNEQUAL] = "!=",
    };
    return SIGNS[kind];
}

static void print_expr(const Expr *expr, FILE *stream) {
    if (!expr) {
        return;
    }
    if (expr->kind <= EXPR_NAME) {
        (void)fprintf(stream, " %.*s", source_length(expr->mark), source_text(expr->mark));
        return;
    }
    (void)fprintf(stream, " (%s", expr->kind == EXPR_CALL ? expr->text : ast_sign(expr->kind));
    if (expr->kind == EXPR_CALL && expr->selector) {
        (void)fputs(" (index", stream);
        print_expr(expr->selector, stream);
        (void)fputc(')', stream);
    }
    for (int i = 0; i < expr->operands.count; i++) {
        print_expr(expr->operands.items[i], stream);
    }
    (void)fputc(')', stream);
}

void ast_print(const Statement *statement, FILE *stream) {
    static const char *const SPEC_KINDS[] = {
        [SPEC_ALWAYS] = " always", [SPEC_NEVER] = " never", [SPEC_EVENTUALLY] = " eventually"};
    (void)fprintf(stream, "(%s", ast_keyword(statement->kind));
    print_expr(statement->name, stream);
    for (int i = 0; i < statement->names.count; i++) {
        print_expr(statement->names.items[i], stream);
    }
    print_expr(statement->count, stream);
    if (statement->kind == STATEMENT_SPEC) {
        (void)fputs(statement->spec.settles ? " eventually" : "", stream);
        (void)fputs(SPEC_KINDS[statement->spec.kind], stream);
        print_expr(statement->spec.window, stream);
    }
    (void)fputs(statement->is_range ? " in" : "", stream);
    print_expr(statement->value, stream);
    for (int i = 0; i < statement->clauses.count; i++) {
        print_expr(statement->clauses.items[i], stream);
    }
    (void)fputs(statement->is_varying ? " varying" : "", stream);
    (void)fputs(")\n", stream);
}
