#include "check/names.h"

#include "base/table.h"
#include "check/alias.h"
#include "support/spelling.h"
#include "syntax/mistake.h"
#include "syntax/module.h"

#include <string.h>

typedef struct {
    Arena *arena;
    Diagnostics *diagnostics;
    StatementList statements;
    int current;
    Symbol **symbols;
    int symbol_count;
    Table library; // built-ins and standard modules, which see nothing of the model
    Table model;
    Table parameters; // of the function being checked, and the counters in scope
    Table specs;
} Checker;

static int *slot(Checker *checker, Table *table, const char *name) {
    return table_slot(table, checker->arena, name, strlen(name));
}

static Symbol *find_in(Checker *checker, Table *table, const char *name) {
    int index = *slot(checker, table, name);
    return index == TABLE_ABSENT ? NULL : checker->symbols[index];
}

static Symbol *find(Checker *checker, const Expr *name) {
    Symbol *symbol = find_in(checker, &checker->parameters, name->text);
    if (!symbol && name->span.source->kind != SOURCE_MODULE) {
        symbol = find_in(checker, &checker->model, name->text);
    }
    return symbol ? symbol : find_in(checker, &checker->library, name->text);
}

static Symbol *add(Checker *checker, Table *table, Symbol symbol) {
    Symbol *stored = arena_alloc(checker->arena, 1, sizeof *stored);
    *stored = symbol;
    stored->index = checker->symbol_count;
    checker->symbols = (Symbol **)arena_grow(checker->arena, (void *)checker->symbols,
                                             checker->symbol_count, sizeof(Symbol *));
    checker->symbols[checker->symbol_count++] = stored;
    *slot(checker, table, symbol.name) = stored->index;
    return stored;
}

static void declare_in(Checker *checker, Table *table, Expr *name, SymbolKind kind) {
    if (strcmp(name->text, "_") == 0) {
        return;
    }
    const Symbol *earlier = find_in(checker, table, name->text);
    const Symbol *built_in = find_in(checker, &checker->library, name->text);
    const Statement *statement = checker->statements.items[checker->current];
    if (earlier) {
        Diagnostic *error = diagnostic_error(checker->diagnostics, name->span,
                                             "'%s' is declared twice", name->text);
        diagnostic_note(error, earlier->span, "first declared here");
        if (statement->kind == STATEMENT_LET && earlier->statement &&
            earlier->statement->kind == STATEMENT_STATE) {
            diagnostic_hint(error, "to update a state, write 'next %s = ...;'", name->text);
        }
        return;
    }
    if (table == &checker->model && built_in && built_in->builtin &&
        builtin_is_reserved(built_in->builtin)) {
        diagnostic_hint(
            diagnostic_error(checker->diagnostics, name->span, "'%s' is built in", name->text),
            "use it as it is, or choose another name");
    }
    name->symbol =
        add(checker, table,
            (Symbol){kind, .name = name->text, .span = name->span, .statement = statement});
}

static void declare(Checker *checker, Expr *name, SymbolKind kind) {
    bool in_module = name->span.source->kind == SOURCE_MODULE;
    declare_in(checker, in_module ? &checker->library : &checker->model, name, kind);
}

// The name in the statement that declares `text`, or NULL.
static const Expr *declared_by(const Statement *statement, const char *text) {
    if (statement->kind == STATEMENT_LET || statement->kind == STATEMENT_OUTPUT) {
        for (int i = 0; i < statement->names.count; i++) {
            if (strcmp(statement->names.items[i]->text, text) == 0) {
                return statement->names.items[i];
            }
        }
    }
    bool declares = statement->name && statement->kind <= STATEMENT_FN;
    return declares && strcmp(statement->name->text, text) == 0 ? statement->name : NULL;
}

static bool report_early_use(Checker *checker, const Expr *name) {
    for (int i = checker->current; i < checker->statements.count; i++) {
        const Statement *statement = checker->statements.items[i];
        const Expr *later = declared_by(statement, name->text);
        if (later && i == checker->current) {
            diagnostic_error(checker->diagnostics, name->mark,
                             statement->kind == STATEMENT_FN
                                 ? "'%s' calls itself, and functions may not recurse"
                                 : "'%s' is used in its own declaration",
                             name->text);
        } else if (later) {
            diagnostic_note(diagnostic_error(checker->diagnostics, name->mark,
                                             "'%s' is used before it is declared", name->text),
                            later->span, "declared here");
        }
        if (later) {
            return true;
        }
    }
    return false;
}

static bool is_callable(const Symbol *symbol) {
    return symbol->kind >= SYMBOL_FUNCTION && !(symbol->builtin && symbol->builtin->arity == 0);
}

static void report_unknown(Checker *checker, const Expr *name) {
    if (strcmp(name->text, "_") != 0 && report_early_use(checker, name)) {
        return;
    }
    bool called = name->kind == EXPR_CALL;
    Diagnostic *error = diagnostic_error(checker->diagnostics, name->mark, "unknown %s '%s'",
                                         called ? "function" : "name", name->text);
    const Module *module = called ? module_defining(name->text) : NULL;
    if (module) {
        diagnostic_hint(error, "it is in the standard library: add 'use %s;'", module->name);
        return;
    }
    const Statement *statement = checker->statements.items[checker->current];
    const Expr *window = statement->spec.window;
    bool is_step =
        statement->kind == STATEMENT_HORIZON || (window && window->operands.items[1] == name);
    const char *alias = is_step ? alias_of_step(name->text) : NULL;
    alias = alias ? alias : alias_of_name(name->text);
    if (alias) {
        diagnostic_hint(error, "%s", alias);
        return;
    }
    Spelling spelling = {.word = name->text};
    for (int i = 0; i < checker->symbol_count; i++) {
        const Symbol *symbol = checker->symbols[i];
        bool visible = symbol->kind != SYMBOL_PARAMETER || symbol->statement == statement;
        visible &= symbol->kind != SYMBOL_COUNTER ||
                   find_in(checker, &checker->parameters, symbol->name) == symbol;
        if (visible && is_callable(symbol) == called) {
            spelling_offer(&spelling, symbol->name);
        }
    }
    if (spelling.best) {
        diagnostic_hint(error, "did you mean '%s'?", spelling.best);
    }
}

// A list of networks is called with an index, and nothing else is.
static bool check_selector(Checker *checker, const Expr *call, const Symbol *symbol) {
    bool is_list = symbol->kind == SYMBOL_NETWORK && symbol->statement->value->kind == EXPR_LIST;
    if (is_list == (call->selector != NULL)) {
        return true;
    }
    Diagnostic *error =
        diagnostic_error(checker->diagnostics, call->mark, "'%s' is %sa list of networks",
                         call->text, is_list ? "" : "not ");
    if (is_list) {
        diagnostic_hint(error, "say which to call, as in '%s[1](x)'", call->text);
    } else if (is_callable(symbol)) {
        diagnostic_hint(error, "write '%s(x)[i]' for an entry of its result", call->text);
    } else {
        diagnostic_hint(error, "a product needs its '*', as in '%s[1] * (...)'", call->text);
    }
    return false;
}

static bool check_call(Checker *checker, const Expr *call, const Symbol *symbol) {
    if (!check_selector(checker, call, symbol)) {
        return false;
    }
    if (!is_callable(symbol)) {
        diagnostic_hint(diagnostic_error(checker->diagnostics, call->mark, "'%s' is not a function",
                                         call->text),
                        "write '%s[1]' for an entry of a vector, or '%s * (...)' for a product",
                        call->text, call->text);
        return false;
    }
    int arity = symbol->builtin ? symbol->builtin->arity : BUILTIN_ONE_OR_MORE;
    arity = symbol->kind == SYMBOL_FUNCTION ? symbol->statement->names.count : arity;
    int given = call->operands.count;
    // min and max take any number of arguments, so nothing else would catch 'max(x, 0,5)'.
    if (symbol->builtin && arity == BUILTIN_ONE_OR_MORE && given > 2 &&
        mistake_has_decimal_comma(call->operands)) {
        mistake_hint_decimal_comma(diagnostic_warning(checker->diagnostics, call->span,
                                                      "'%s' is given %d arguments", call->text,
                                                      given),
                                   call->operands);
    }
    bool has_option = symbol->builtin && symbol->builtin->has_option;
    if (given == arity || (has_option && given == arity - 1) ||
        (arity == BUILTIN_ONE_OR_MORE && given > 0)) {
        return true;
    }
    if (arity == BUILTIN_ONE_OR_MORE) {
        diagnostic_error(checker->diagnostics, call->span, "'%s' needs arguments", call->text);
        return false;
    }
    Diagnostic *error = diagnostic_error(
        checker->diagnostics, call->span, "'%s' takes %s%d argument%s, but is given %d", call->text,
        has_option ? arena_format(checker->arena, "%d or ", arity - 1) : "", arity,
        arity == 1 ? "" : "s", given);
    bool is_ours = symbol->builtin || symbol->span.source->kind == SOURCE_MODULE;
    const char *alias = given > arity && is_ours ? alias_of_extra_argument(call->text) : NULL;
    if (alias) {
        diagnostic_hint(error, "%s", alias);
    } else if (given > arity) {
        mistake_hint_decimal_comma(error, call->operands);
    }
    if (symbol->statement) {
        diagnostic_note(error, symbol->span, "declared here");
    }
    return false;
}

static void resolve(Checker *checker, Expr *expr);

// The counter hides any other meaning of its name, within the item alone.
static void resolve_comprehension(Checker *checker, Expr *expr) {
    Expr *name = expr->operands.items[1];
    resolve(checker, expr->operands.items[2]);
    int hidden = *slot(checker, &checker->parameters, name->text);
    name->symbol = add(checker, &checker->parameters,
                       (Symbol){SYMBOL_COUNTER, .name = name->text, .span = name->span});
    resolve(checker, expr->operands.items[0]);
    *slot(checker, &checker->parameters, name->text) = hidden;
}

// Above a model's own `time` or `length`, the bare name is a slip more often than the built-in.
static bool is_early_use(Checker *checker, const Expr *name, const Symbol *symbol) {
    return symbol->builtin && !builtin_is_reserved(symbol->builtin) && !symbol->used &&
           name->kind == EXPR_NAME && name->span.source->kind != SOURCE_MODULE &&
           report_early_use(checker, name);
}

static void resolve(Checker *checker, Expr *expr) {
    if (!expr) {
        return;
    }
    if (expr->kind == EXPR_FOR) {
        resolve_comprehension(checker, expr);
        return;
    }
    if (expr->kind == EXPR_CALL) {
        resolve(checker, expr->selector);
    }
    for (int i = 0; i < expr->operands.count; i++) {
        resolve(checker, expr->operands.items[i]);
    }
    if (expr->kind == EXPR_LIST || expr->kind == EXPR_SET) {
        mistake_warn_of_spaced_list(checker->diagnostics, expr->operands);
    }
    if (expr->kind != EXPR_NAME && expr->kind != EXPR_CALL) {
        return;
    }
    Symbol *symbol = find(checker, expr);
    if (!symbol) {
        report_unknown(checker, expr);
        return;
    }
    if (is_early_use(checker, expr, symbol)) {
        return;
    }
    symbol->used = true;
    if (expr->kind == EXPR_NAME && is_callable(symbol)) {
        diagnostic_hint(diagnostic_error(checker->diagnostics, expr->mark,
                                         "'%s' is a %s, not a value", expr->text,
                                         symbol->kind == SYMBOL_NETWORK ? "network" : "function"),
                        "call it, as in '%s(x)'", expr->text);
    } else if (expr->kind == EXPR_NAME || check_call(checker, expr, symbol)) {
        expr->symbol = symbol;
    }
}

// It leaves out the operands that a constant condition may keep from being evaluated.
static long least_work(const Expr *expr) {
    bool may_skip = expr->kind == EXPR_IF || expr->kind == EXPR_AND || expr->kind == EXPR_OR;
    long work = may_skip ? 0 : 1;
    for (int i = 0; i < (may_skip ? 1 : expr->operands.count); i++) {
        work += least_work(expr->operands.items[i]);
    }
    if (expr->kind == EXPR_CALL && expr->symbol) {
        work += expr->symbol->least_work;
    }
    return work > LIMIT_OPERATIONS ? LIMIT_OPERATIONS + 1 : work;
}

static void check_function(Checker *checker, const Statement *statement) {
    for (int i = 0; i < statement->names.count; i++) {
        Expr *name = statement->names.items[i];
        declare_in(checker, &checker->parameters, name, SYMBOL_PARAMETER);
        if (name->symbol) {
            name->symbol->index = i;
        }
    }
    resolve(checker, statement->value);
    for (int i = 0; i < statement->clauses.count; i++) {
        ExprList operands = statement->clauses.items[i]->operands;
        resolve(checker, operands.count > 1 ? operands.items[1] : NULL);
    }
    for (int i = 0; i < statement->names.count; i++) {
        *slot(checker, &checker->parameters, statement->names.items[i]->text) = TABLE_ABSENT;
    }
    declare(checker, statement->name, SYMBOL_FUNCTION);
    if (statement->name->symbol) {
        statement->name->symbol->least_work = least_work(statement->value);
    }
}

static void check_target(Checker *checker, Expr *name) {
    Symbol *symbol = find(checker, name);
    if (!symbol) {
        report_unknown(checker, name);
    } else if (!symbol->statement || symbol->statement->kind != STATEMENT_STATE) {
        Diagnostic *error =
            diagnostic_error(checker->diagnostics, name->span,
                             "'%s' is not a state, so it has no update", name->text);
        if (symbol->statement) {
            diagnostic_note(error, symbol->span, "declared here");
        }
    } else {
        name->symbol = symbol;
    }
}

// Specs have names of their own, since nothing in a model can refer to one.
static void check_spec_name(Checker *checker, const Expr *name) {
    int *earlier = slot(checker, &checker->specs, name->text);
    if (*earlier == TABLE_ABSENT) {
        *earlier = checker->current;
    } else {
        diagnostic_note(diagnostic_error(checker->diagnostics, name->span,
                                         "there are two specs named '%s'", name->text),
                        checker->statements.items[*earlier]->name->span, "the first is here");
    }
}

// The last override of a name wins. The text's own value is still checked.
static void override(Checker *checker, Statement *statement, StatementList overrides) {
    for (int i = overrides.count - 1; i >= 0; i--) {
        if (strcmp(overrides.items[i]->name->text, statement->name->text) == 0) {
            statement->value = overrides.items[i]->value;
            resolve(checker, statement->value);
            return;
        }
    }
}

static void check_statement(Checker *checker, Statement *statement, StatementList overrides) {
    if (statement->kind == STATEMENT_FN) {
        check_function(checker, statement);
        return;
    }
    resolve(checker, statement->count);
    resolve(checker, statement->spec.window);
    resolve(checker, statement->value);
    for (int i = 0; i < statement->names.count; i++) {
        declare(checker, statement->names.items[i], SYMBOL_VALUE);
    }
    if (statement->kind == STATEMENT_CONST) {
        override(checker, statement, overrides);
    }
    if (statement->kind <= STATEMENT_DISTURBANCE) {
        declare(checker, statement->name, SYMBOL_VALUE);
    } else if (statement->kind == STATEMENT_NETWORK) {
        declare(checker, statement->name, SYMBOL_NETWORK);
    } else if (statement->kind == STATEMENT_NEXT || statement->kind == STATEMENT_DER) {
        check_target(checker, statement->name);
    } else if (statement->kind == STATEMENT_SPEC) {
        check_spec_name(checker, statement->name);
    }
}

static bool is_const(const Symbol *symbol) {
    return symbol && symbol->kind == SYMBOL_VALUE && symbol->statement->kind == STATEMENT_CONST;
}

static void check_override_target(Checker *checker, const Expr *name) {
    if (is_const(find(checker, name))) {
        return;
    }
    Diagnostic *error = diagnostic_error(checker->diagnostics, name->span,
                                         "the model has no const named '%s'", name->text);
    Spelling spelling = {.word = name->text};
    for (int i = 0; i < checker->symbol_count; i++) {
        if (is_const(checker->symbols[i])) {
            spelling_offer(&spelling, checker->symbols[i]->name);
        }
    }
    if (spelling.best) {
        diagnostic_hint(error, "did you mean '%s'?", spelling.best);
    }
}

// A file that is brought in with `use` is a library, of which a model may need only a part.
static void warn_if_unused(Checker *checker, const Symbol *symbol) {
    if (symbol->used || !symbol->statement || symbol->span.source->index != 0 ||
        symbol->name[0] == '_' || symbol->statement->kind == STATEMENT_STATE ||
        symbol->statement->kind == STATEMENT_OUTPUT) {
        return;
    }
    const char *what =
        symbol->kind == SYMBOL_PARAMETER ? "parameter" : ast_keyword(symbol->statement->kind);
    diagnostic_hint(diagnostic_warning(checker->diagnostics, symbol->span, "%s '%s' is never used",
                                       what, symbol->name),
                    "if that is meant, name it '_%s'", symbol->name);
}

int names_check(Arena *arena, StatementList statements, StatementList overrides) {
    Checker checker = {.arena = arena, .diagnostics = arena->diagnostics, .statements = statements};
    for (int i = 0; builtin_at(i); i++) {
        add(&checker, &checker.library,
            (Symbol){SYMBOL_BUILTIN, .name = builtin_at(i)->name, .builtin = builtin_at(i)});
    }
    for (; checker.current < statements.count; checker.current++) {
        arena->diagnostics->statement = statements.items[checker.current]->span;
        check_statement(&checker, statements.items[checker.current], overrides);
    }
    for (int i = 0; i < overrides.count; i++) {
        check_override_target(&checker, overrides.items[i]->name);
    }
    for (int i = 0; i < checker.symbol_count; i++) {
        warn_if_unused(&checker, checker.symbols[i]);
    }
    return checker.symbol_count;
}
