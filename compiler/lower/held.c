#include "lower/held.h"

#include "check/names.h"

// The list of what is held names at most so many.
enum { MOST_NAMED = 8 };

// A name or a call is exposed unless it stands inside a network's arguments or a hold.
typedef struct {
    ExprList exposed;
    const Expr *call;  // an exposed call of a network, or NULL
    const Expr *state; // an exposed name of a state that moves, or NULL
} Reading;

typedef struct {
    const Reading *reading; // of a let, an output or a function
    bool moves;             // a state with a `der`
    bool feeds;             // a derivative reads it, and not through a hold
} Known;

typedef struct {
    Arena *arena;
    Known *known; // by the symbol's index
    const char *names;
    int name_count;
} Survey;

static Known *known_of(const Survey *survey, const Symbol *symbol) {
    return &survey->known[symbol->index];
}

static bool is_hold(const Symbol *symbol) {
    return symbol->kind == SYMBOL_BUILTIN && symbol->builtin->kind == BUILTIN_HOLD;
}

static bool is_declared(const Symbol *symbol) {
    return symbol->kind == SYMBOL_VALUE || symbol->kind == SYMBOL_FUNCTION ||
           symbol->kind == SYMBOL_NETWORK;
}

static bool exposes_parameter(const Reading *function, int place) {
    for (int i = 0; function && i < function->exposed.count; i++) {
        const Symbol *symbol = function->exposed.items[i]->symbol;
        if (symbol->kind == SYMBOL_PARAMETER && symbol->index == place) {
            return true;
        }
    }
    return false;
}

static void note_symbol(const Survey *survey, Reading *reading, Expr *expr) {
    const Symbol *symbol = expr->symbol;
    reading->exposed = ast_append(survey->arena, reading->exposed, expr);
    if (!is_declared(symbol)) {
        return;
    }
    const Known *known = known_of(survey, symbol);
    const Reading *inner = known->reading;
    if (symbol->kind == SYMBOL_NETWORK ||
        (symbol->kind == SYMBOL_FUNCTION && inner && inner->call)) {
        reading->call = expr;
    }
    if (!reading->state && (known->moves || inner)) {
        reading->state = known->moves ? expr : inner->state;
    }
}

static void read_expr(const Survey *survey, Reading *reading, Expr *expr) {
    const Symbol *symbol = expr->kind == EXPR_NAME || expr->kind == EXPR_CALL ? expr->symbol : NULL;
    if (symbol) {
        note_symbol(survey, reading, expr);
    }
    if (symbol && (symbol->kind == SYMBOL_NETWORK || is_hold(symbol))) {
        return;
    }
    bool is_function = symbol && symbol->kind == SYMBOL_FUNCTION;
    for (int i = 0; i < expr->operands.count; i++) {
        if (!is_function || exposes_parameter(known_of(survey, symbol)->reading, i)) {
            read_expr(survey, reading, expr->operands.items[i]);
        }
    }
}

static void read_statement(const Survey *survey, const Statement *statement, Reading *reading) {
    StatementKind kind = statement->kind;
    if (kind != STATEMENT_LET && kind != STATEMENT_OUTPUT && kind != STATEMENT_FN &&
        kind != STATEMENT_DER) {
        return;
    }
    read_expr(survey, reading, statement->value);
    if (kind == STATEMENT_FN && statement->name->symbol) {
        known_of(survey, statement->name->symbol)->reading = reading;
    }
    for (int i = 0; kind != STATEMENT_FN && i < statement->names.count; i++) {
        if (statement->names.items[i]->symbol) {
            known_of(survey, statement->names.items[i]->symbol)->reading = reading;
        }
    }
}

static bool feeds(const Survey *survey, const Statement *statement) {
    bool is_function = statement->kind == STATEMENT_FN;
    int count = is_function ? 1 : statement->names.count;
    bool found = statement->kind == STATEMENT_DER;
    for (int i = 0; i < count; i++) {
        const Symbol *symbol = (is_function ? statement->name : statement->names.items[i])->symbol;
        found |= symbol && known_of(survey, symbol)->feeds;
    }
    return found;
}

static void add_name(Survey *survey, const char *name) {
    if (survey->name_count++ < MOST_NAMED) {
        survey->names = arena_format(survey->arena, "%s%s%s", survey->names,
                                     survey->name_count > 1 ? ", " : "", name);
    }
}

static bool is_held_input(const Survey *survey, const Symbol *symbol) {
    const Statement *statement = symbol->statement;
    return statement->kind == STATEMENT_NETWORK ||
           (statement->kind == STATEMENT_DISTURBANCE && !statement->is_varying) ||
           (statement->kind == STATEMENT_STATE && !known_of(survey, symbol)->moves);
}

static void follow(Survey *survey, const Reading *reading) {
    for (int i = 0; i < reading->exposed.count; i++) {
        const Expr *expr = reading->exposed.items[i];
        if (is_hold(expr->symbol)) {
            add_name(survey, diagnostic_quote(expr->span).text);
        } else if (is_declared(expr->symbol) && !known_of(survey, expr->symbol)->feeds) {
            known_of(survey, expr->symbol)->feeds = true;
            if (is_held_input(survey, expr->symbol)) {
                add_name(survey, expr->text);
            }
        }
    }
}

static void warn_of_mixture(const Survey *survey, const Statement *statement,
                            const Reading *reading) {
    Diagnostic *warning =
        diagnostic_warning(survey->arena->diagnostics, statement->value->span,
                           "only part of this is held over the period: '%s' is, but '%s' moves on",
                           reading->call->text, reading->state->text);
    diagnostic_hint(warning,
                    "write 'hold(...)' around all of it if the controller computes it once a "
                    "period, or else give '%s(...)' a let of its own",
                    reading->call->text);
}

const char *held_survey(Arena *arena, StatementList statements, int symbol_count) {
    Survey survey = {arena, arena_alloc(arena, symbol_count, sizeof(Known)), "", 0};
    Reading *readings = arena_alloc(arena, statements.count, sizeof *readings);
    for (int i = 0; i < statements.count; i++) {
        if (statements.items[i]->kind == STATEMENT_DER) {
            known_of(&survey, statements.items[i]->name->symbol)->moves = true;
        }
    }
    for (int i = 0; i < statements.count; i++) {
        read_statement(&survey, statements.items[i], &readings[i]);
    }
    for (int i = statements.count - 1; i >= 0; i--) {
        const Statement *statement = statements.items[i];
        if (!feeds(&survey, statement)) {
            continue;
        }
        follow(&survey, &readings[i]);
        bool is_binding = statement->kind == STATEMENT_LET || statement->kind == STATEMENT_OUTPUT;
        if (is_binding && readings[i].call && readings[i].state) {
            warn_of_mixture(&survey, statement, &readings[i]);
        }
    }
    int more = survey.name_count - MOST_NAMED;
    return more > 0 ? arena_format(arena, "%s and %d more", survey.names, more) : survey.names;
}
