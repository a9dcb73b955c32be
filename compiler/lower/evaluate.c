#include "lower/evaluate.h"

#include "lower/discrete.h"
#include "lower/function.h"
#include "lower/index.h"
#include "syntax/mistake.h"

#include <math.h>
#include <string.h>

// How far from a whole number a count may be, relative to its size.
#define COUNT_TOLERANCE 1e-12

Value evaluate_numbers(Evaluator *evaluator, const Expr *expr) {
    return value_expect(evaluator->graph, evaluate(evaluator, expr), VALUE_NUMBERS, expr->span);
}

static Value evaluate_condition(Evaluator *evaluator, const Expr *expr) {
    return value_expect_condition(evaluator->graph, evaluate(evaluator, expr), expr->span);
}

static Value check_constants(Evaluator *evaluator, const Expr *expr, Value value,
                             const char *what) {
    for (int i = 0; i < value_size(value); i++) {
        if (!linear_is_constant(value.numbers[i])) {
            diagnostic_error(evaluator->diagnostics, expr->span,
                             "%s must be constant, but this varies from run to run", what);
            return VALUE_NONE;
        }
    }
    return value;
}

Value evaluate_constants(Evaluator *evaluator, const Expr *expr, const char *what) {
    return check_constants(evaluator, expr, evaluate_numbers(evaluator, expr), what);
}

bool evaluate_check_scalar(Evaluator *evaluator, const Expr *expr, Value value, const char *what) {
    if (value_size(value) > 1) {
        diagnostic_error(evaluator->diagnostics, expr->span,
                         "%s must be one number, but this is %s", what,
                         value_describe(evaluator->graph, value));
    }
    return value_size(value) == 1;
}

bool evaluate_constant(Evaluator *evaluator, const Expr *expr, const char *what, Constant *result) {
    Value value = evaluate_constants(evaluator, expr, what);
    if (!evaluate_check_scalar(evaluator, expr, value, what)) {
        return false;
    }
    *result = value.numbers[0].offset;
    return true;
}

static bool check_whole(Evaluator *evaluator, const Expr *expr, const char *what, Ball number) {
    double nearest = round(number.mid);
    if (fabs(number.mid - nearest) + number.rad > COUNT_TOLERANCE * (1 + fabs(nearest))) {
        diagnostic_error(evaluator->diagnostics, expr->span,
                         "%s must be a whole number, but this is %.15g", what, number.mid);
        return false;
    }
    return true;
}

bool evaluate_check_count(Evaluator *evaluator, const Expr *expr, Value value, const char *what,
                          int least, int most, int *result) {
    value = check_constants(evaluator, expr, value, what);
    if (!evaluate_check_scalar(evaluator, expr, value, what) ||
        !check_whole(evaluator, expr, what, value.numbers[0].offset.ball)) {
        return false;
    }
    double count = round(value.numbers[0].offset.ball.mid);
    if (count < least || count > most) {
        diagnostic_error(evaluator->diagnostics, expr->span,
                         "%s must be from %d to %d, but this is %.15g", what, least, most, count);
        return false;
    }
    *result = (int)count;
    return true;
}

bool evaluate_count(Evaluator *evaluator, const Expr *expr, const char *what, int least, int most,
                    int *result) {
    return evaluate_check_count(evaluator, expr, evaluate_numbers(evaluator, expr), what, least,
                                most, result);
}

bool evaluate_check_index(Evaluator *evaluator, const Expr *expr, Constant index, int count,
                          int *result) {
    if (!check_whole(evaluator, expr, "an index", index.ball)) {
        return false;
    }
    double place = round(index.ball.mid);
    if (place >= 1 && place <= count) {
        *result = (int)place - 1;
        return true;
    }
    Diagnostic *error = diagnostic_error(evaluator->diagnostics, expr->span,
                                         "index %.15g is outside 1 to %d", place, count);
    if (place < 1) {
        diagnostic_hint(error, "entries count from 1: the first is [1] and the last is [%d]",
                        count);
    }
    return false;
}

bool evaluate_index(Evaluator *evaluator, const Expr *expr, int count, int *result) {
    Constant index = {0};
    return evaluate_constant(evaluator, expr, "the index of an update", &index) &&
           evaluate_check_index(evaluator, expr, index, count, result);
}

bool evaluate_check_size(Evaluator *evaluator, const Statement *statement, Value value, int size,
                         bool spreads) {
    if (value.kind == VALUE_BROKEN) {
        return false;
    }
    if (value.columns == 1 && (value.rows == size || (spreads && value.rows == 1))) {
        return true;
    }
    Value wanted = {VALUE_NUMBERS, size, 1, {NULL}};
    Diagnostic *error = diagnostic_error(
        evaluator->diagnostics, statement->value->span, "expected %s, found %s",
        value_describe(evaluator->graph, wanted), value_describe(evaluator->graph, value));
    if (spreads && size == 1 && value_size(value) == 2) {
        diagnostic_hint(error, "a range is given with 'in', as in '%s %s in [0, 1];'",
                        ast_keyword(statement->kind), statement->name->text);
    }
    return false;
}

bool evaluate_check_set(Evaluator *evaluator, const Expr *set) {
    if (set->operands.count == 0) {
        diagnostic_hint(diagnostic_error(evaluator->diagnostics, set->span, "this set is empty"),
                        "list its members, as in '{1, 2, 3}'");
    }
    return set->operands.count > 0;
}

// Whether a list reads as a box's lower and upper corners. In two dimensions that has the shape of
// a range for each entry, and the two are told apart only by how they are written.
static bool reads_as_corners(const Expr *expr, Value ranges, int count) {
    if (expr->kind != EXPR_LIST || count == 1 || ranges.rows != 2 || ranges.columns != count) {
        return false;
    }
    return count > 2 || expr->operands.items[0]->kind != EXPR_LIST ||
           expr->operands.items[1]->kind != EXPR_LIST;
}

bool evaluate_check_ranges(Evaluator *evaluator, const Expr *expr, Value ranges, int count) {
    if (reads_as_corners(expr, ranges, count)) {
        diagnostic_hint(diagnostic_error(evaluator->diagnostics, expr->span,
                                         "the ends of a range are numbers, but these are vectors"),
                        "write 'transpose(%s)' if they are a box's corners, or a range for each "
                        "entry, as in '[[0, 1], [2, 3]]'",
                        diagnostic_quote(expr->span).text);
        return false;
    }
    if (ranges.kind == VALUE_BROKEN || value_is_ranges(ranges, count)) {
        return ranges.kind != VALUE_BROKEN;
    }
    Graph *graph = evaluator->graph;
    const char *others =
        count > 1 ? arena_format(graph->arena, " or a list of %d ranges", count) : "";
    Diagnostic *error = diagnostic_error(evaluator->diagnostics, expr->span,
                                         "expected a range [low, high]%s, found %s", others,
                                         value_describe(graph, ranges));
    if (count == 1 && ranges.columns == 2) {
        diagnostic_hint(error, "a vector is declared with its size, as in 'state x[%d] in ...'",
                        ranges.rows);
    } else if (expr->kind == EXPR_LIST) {
        mistake_hint_decimal_comma(error, expr->operands);
    }
    return false;
}

bool evaluate_check_folding(Evaluator *evaluator, Span at) {
    Graph *graph = evaluator->graph;
    const char *fault = evaluator->guarded ? NULL : graph->fault;
    if (graph->pool.overflowed) {
        fault = "a constant overflows here: the largest number is about 1.8e308";
    }
    graph->pool.overflowed = false;
    graph->fault = NULL;
    if (fault) {
        diagnostic_error(evaluator->diagnostics, at, "%s", fault);
    }
    return !fault;
}

// A const is computed in doubles, so it may read only what is a double.
static bool is_readable(Evaluator *evaluator, const Expr *name) {
    const Statement *statement = name->symbol->statement;
    if (!evaluator->graph->pool.in_doubles || statement->kind == STATEMENT_CONST) {
        return true;
    }
    diagnostic_hint(diagnostic_error(evaluator->diagnostics, name->mark,
                                     "a const cannot use the %s '%s'", ast_keyword(statement->kind),
                                     name->text),
                    "write 'let' in place of 'const'");
    return false;
}

static Value evaluate_builtin_name(Evaluator *evaluator, const Expr *name) {
    Graph *graph = evaluator->graph;
    BuiltinKind kind = name->symbol->builtin->kind;
    if (kind == BUILTIN_PI) {
        return value_of_number(graph, linear_constant(constant_exact(M_PI)));
    }
    if (kind == BUILTIN_FOREVER) {
        diagnostic_hint(
            diagnostic_error(evaluator->diagnostics, name->mark, "'forever' is not a number"),
            "it stands alone, in 'horizon forever;' and in 'during [5, forever]'");
        return VALUE_NONE;
    }
    if (graph->pool.in_doubles) {
        diagnostic_hint(diagnostic_error(evaluator->diagnostics, name->mark,
                                         "a const cannot use '%s', which changes", name->text),
                        "write 'let' in place of 'const'");
        return VALUE_NONE;
    }
    graph_locate(graph, name->mark);
    int value = kind == BUILTIN_STEP ? graph_step(graph) : graph_time(graph);
    return value_of_number(graph, linear_of_value(graph, value));
}

static Value evaluate_name(Evaluator *evaluator, const Expr *name) {
    const Symbol *symbol = name->symbol;
    if (!symbol) {
        return VALUE_NONE;
    }
    if (symbol->kind == SYMBOL_PARAMETER) {
        return evaluator->arguments[symbol->index];
    }
    if (symbol->kind == SYMBOL_BUILTIN) {
        return evaluate_builtin_name(evaluator, name);
    }
    bool readable = symbol->kind == SYMBOL_COUNTER || is_readable(evaluator, name);
    return readable ? evaluator->bindings[symbol->index].value : VALUE_NONE;
}

// Returns NULL if one is broken.
static const Value *evaluate_operands(Evaluator *evaluator, const Expr *expr) {
    Value *values = arena_alloc(evaluator->graph->arena, expr->operands.count, sizeof *values);
    bool whole = true;
    for (int i = 0; i < expr->operands.count; i++) {
        values[i] = evaluate(evaluator, expr->operands.items[i]);
        whole &= values[i].kind != VALUE_BROKEN;
    }
    return whole ? values : NULL;
}

static Value expand(Evaluator *evaluator, const Expr *call, const Value *arguments) {
    arena_foresee(evaluator->graph->arena, call->symbol->least_work);
    const Value *outer_arguments = evaluator->arguments;
    Span outer_call = evaluator->diagnostics->call;
    const char *outer_name = evaluator->graph->call_name;
    if (call->span.source->kind != SOURCE_MODULE) {
        evaluator->graph->call_name = call->text;
    }
    evaluator->arguments = arguments;
    evaluator->diagnostics->call = diagnostic_blame(evaluator->diagnostics, call->span);
    Value result = evaluate(evaluator, call->symbol->statement->value);
    evaluator->arguments = outer_arguments;
    evaluator->diagnostics->call = outer_call;
    evaluator->graph->call_name = outer_name;
    return result;
}

static bool is_floor_of_quotient(const Expr *call) {
    const Builtin *builtin = call->symbol ? call->symbol->builtin : NULL;
    return builtin && builtin->kind == BUILTIN_ATOM && builtin->atom == ATOM_FLOOR &&
           call->operands.items[0]->kind == EXPR_DIVIDE;
}

static Value evaluate_arithmetic(Evaluator *evaluator, const Expr *expr, ValueOperation *divide);

static Value evaluate_call(Evaluator *evaluator, const Expr *call) {
    if (is_floor_of_quotient(call)) {
        return evaluate_arithmetic(evaluator, call->operands.items[0], discrete_quotient);
    }
    const Value *arguments = evaluate_operands(evaluator, call);
    if (!arguments || !call->symbol) {
        return VALUE_NONE;
    }
    if (call->symbol->kind == SYMBOL_FUNCTION) {
        return expand(evaluator, call, arguments);
    }
    graph_locate_operation(evaluator->graph, call->mark, call->text);
    if (call->symbol->kind == SYMBOL_BUILTIN) {
        return function_apply_builtin(evaluator, call, arguments);
    }
    const GraphNetwork *networks = evaluator->bindings[call->symbol->index].networks;
    if (!is_readable(evaluator, call) || !networks) {
        return VALUE_NONE;
    }
    return call->selector ? index_call(evaluator, call, arguments)
                          : function_apply_network(evaluator->graph, call, networks[0], arguments);
}

Value evaluate_stack(Evaluator *evaluator, ExprList exprs, const Value *items) {
    Graph *graph = evaluator->graph;
    int columns = items[0].rows;
    Value result = value_new(graph, VALUE_NUMBERS, exprs.count, columns);
    for (int i = 0; i < result.rows; i++) {
        const Expr *item = exprs.items[i];
        if (value_expect(graph, items[i], VALUE_NUMBERS, item->span).kind == VALUE_BROKEN) {
            return VALUE_NONE;
        }
        if (items[i].columns > 1) {
            diagnostic_error(evaluator->diagnostics, item->span,
                             "a list holds numbers or vectors, but this is %s",
                             value_describe(graph, items[i]));
            return VALUE_NONE;
        }
        if (items[i].rows != columns) {
            Diagnostic *error =
                diagnostic_error(evaluator->diagnostics, item->span,
                                 "the rows differ: this is %s, but the first is %s",
                                 value_describe(graph, items[i]), value_describe(graph, items[0]));
            const Expr *longer = items[i].rows > columns ? item : exprs.items[0];
            if (longer->kind == EXPR_LIST) {
                mistake_hint_decimal_comma(error, longer->operands);
            }
            return VALUE_NONE;
        }
        memcpy(&result.numbers[(ptrdiff_t)i * columns], items[i].numbers,
               (size_t)columns * sizeof(Linear));
    }
    return result;
}

static Value evaluate_list(Evaluator *evaluator, const Expr *list) {
    const Value *items = evaluate_operands(evaluator, list);
    return items ? evaluate_stack(evaluator, list->operands, items) : VALUE_NONE;
}

// One condition: every entry is one of the members.
static Value evaluate_membership(Evaluator *evaluator, const Expr *expr) {
    Graph *graph = evaluator->graph;
    const Expr *set = expr->operands.items[1];
    int count = set->operands.count;
    Value x = evaluate_numbers(evaluator, expr->operands.items[0]);
    Linear *members = arena_alloc(graph->arena, count, sizeof *members);
    bool whole = evaluate_check_set(evaluator, set) && x.kind != VALUE_BROKEN;
    for (int k = 0; whole && k < count; k++) {
        Value member = evaluate_numbers(evaluator, set->operands.items[k]);
        whole =
            evaluate_check_scalar(evaluator, set->operands.items[k], member, "a member of a set");
        members[k] = whole ? member.numbers[0] : members[k];
    }
    if (!whole) {
        return VALUE_NONE;
    }
    graph_locate(graph, expr->mark);
    int *matches = arena_alloc(graph->arena, count, sizeof *matches);
    int *entries = arena_alloc(graph->arena, value_size(x), sizeof *entries);
    for (int i = 0; i < value_size(x); i++) {
        arena_spend(graph->arena, count);
        for (int k = 0; k < count; k++) {
            matches[k] = discrete_equal(graph, x.numbers[i], members[k]);
        }
        entries[i] = condition_join_all(graph, CONDITION_OR, matches, count);
    }
    return value_of_condition(graph,
                              condition_join_all(graph, CONDITION_AND, entries, value_size(x)));
}

static Value within(Evaluator *evaluator, const Expr *expr, Value x, Value ranges) {
    Graph *graph = evaluator->graph;
    if (!evaluate_check_ranges(evaluator, expr->operands.items[1], ranges, value_size(x))) {
        return VALUE_NONE;
    }
    int *sides = arena_alloc(graph->arena, 2 * value_size(x), sizeof *sides);
    for (int i = 0; i < 2 * value_size(x); i++) {
        sides[i] = condition_compare(graph, i % 2 ? CONDITION_LESS_EQUAL : CONDITION_GREATER_EQUAL,
                                     x.numbers[i / 2], value_range_end(ranges, i / 2, i % 2));
    }
    return value_of_condition(graph,
                              condition_join_all(graph, CONDITION_AND, sides, 2 * value_size(x)));
}

static void warn_if_nearly_whole(Evaluator *evaluator, const Expr *expr, Linear exponent) {
    Ball k = exponent.offset.ball;
    if (linear_is_constant(exponent) && k.rad > 0 && fabs(k.mid - round(k.mid)) <= k.rad) {
        diagnostic_hint(diagnostic_warning(evaluator->diagnostics, expr->span,
                                           "this exponent is not known to be exactly whole, so a "
                                           "negative base has no such power"),
                        "write %.15g if that is meant", round(k.mid));
    }
}

// For each entry.
static Value evaluate_equality(Graph *graph, const Expr *expr, Value a, Value b) {
    Value result = value_compare(graph, CONDITION_LESS_EQUAL, a, b, expr->mark);
    for (int i = 0; i < value_size(result); i++) {
        int equal = discrete_equal(graph, value_entry(a, i), value_entry(b, i));
        result.conditions[i] = expr->kind == EXPR_EQUAL ? equal : condition_negate(graph, equal);
    }
    return result;
}

// `divide` is what '/' does to two numbers.
static Value evaluate_arithmetic(Evaluator *evaluator, const Expr *expr, ValueOperation *divide) {
    static const PlanConditionKind COMPARISONS[] = {
        [EXPR_LESS] = CONDITION_LESS,
        [EXPR_LESS_EQUAL] = CONDITION_LESS_EQUAL,
        [EXPR_GREATER] = CONDITION_GREATER,
        [EXPR_GREATER_EQUAL] = CONDITION_GREATER_EQUAL,
    };
    Graph *graph = evaluator->graph;
    Value a = evaluate_numbers(evaluator, expr->operands.items[0]);
    Value b = expr->kind == EXPR_NEGATE
                  ? value_of_number(graph, linear_constant(constant_exact(-1)))
                  : evaluate_numbers(evaluator, expr->operands.items[1]);
    if (a.kind == VALUE_BROKEN || b.kind == VALUE_BROKEN) {
        return VALUE_NONE;
    }
    // Readers would not agree on whether these mean the matrix operation or one for each entry.
    if ((expr->kind == EXPR_POWER && a.columns > 1) ||
        (expr->kind == EXPR_DIVIDE && b.columns > 1)) {
        diagnostic_error(evaluator->diagnostics, expr->mark,
                         "there is no power of a matrix, and no division by one");
        return VALUE_NONE;
    }
    graph_locate_operation(graph, expr->mark, expr->kind == EXPR_DIVIDE ? "division" : "power");
    switch (expr->kind) {
    case EXPR_ADD:
        return value_zip(graph, linear_add, a, b, expr->mark);
    case EXPR_SUBTRACT:
        return value_zip(graph, linear_subtract, a, b, expr->mark);
    case EXPR_NEGATE:
    case EXPR_MULTIPLY:
        return value_multiply(graph, a, b, expr->mark);
    case EXPR_DIVIDE:
        return value_zip(graph, divide, a, b, expr->mark);
    case EXPR_POWER:
        warn_if_nearly_whole(evaluator, expr->operands.items[1], value_entry(b, 0));
        return value_zip(graph, linear_power, a, b, expr->mark);
    case EXPR_EQUAL:
    case EXPR_UNEQUAL:
        return evaluate_equality(graph, expr, a, b);
    case EXPR_IN:
        return within(evaluator, expr, a, b);
    default:
        return value_compare(graph, COMPARISONS[expr->kind], a, b, expr->mark);
    }
}

static Value evaluate_not(Evaluator *evaluator, const Expr *expr) {
    Graph *graph = evaluator->graph;
    Value operand = evaluate_condition(evaluator, expr->operands.items[0]);
    return operand.kind == VALUE_BROKEN
               ? operand
               : value_of_condition(graph, condition_negate(graph, operand.conditions[0]));
}

// A whole chain of `and` or of `or`. What follows a constant that settles it is not evaluated.
static Value evaluate_chain(Evaluator *evaluator, const Expr *expr) {
    Graph *graph = evaluator->graph;
    ExprList reversed = {0};
    const Expr *link = expr;
    for (; link->operands.items[0]->kind == expr->kind; link = link->operands.items[0]) {
        reversed = ast_append(graph->arena, reversed, link->operands.items[1]);
    }
    reversed = ast_append(graph->arena, reversed, link->operands.items[1]);
    reversed = ast_append(graph->arena, reversed, link->operands.items[0]);

    int settling = expr->kind == EXPR_AND ? TRUTH_NEVER : TRUTH_ALWAYS;
    int *conditions = arena_alloc(graph->arena, reversed.count, sizeof *conditions);
    int count = 0;
    bool whole = true;
    bool outer = evaluator->guarded;
    for (int i = reversed.count - 1; i >= 0 && (count == 0 || conditions[count - 1] != settling);
         i--) {
        Value operand = evaluate_condition(evaluator, reversed.items[i]);
        if (operand.kind == VALUE_BROKEN) {
            whole = false;
        } else {
            conditions[count++] = operand.conditions[0];
            evaluator->guarded |= operand.conditions[0] >= 0;
        }
    }
    evaluator->guarded = outer;
    PlanConditionKind kind = expr->kind == EXPR_AND ? CONDITION_AND : CONDITION_OR;
    return whole ? value_of_condition(graph, condition_join_all(graph, kind, conditions, count))
                 : VALUE_NONE;
}

static Value choose_condition(Graph *graph, const Expr *expr, Value choice, Value then,
                              Value otherwise) {
    Value parts[] = {choice, then, otherwise};
    for (int i = 0; i < 3; i++) {
        if (value_expect_condition(graph, parts[i], expr->operands.items[i]->span).kind ==
            VALUE_BROKEN) {
            return VALUE_NONE;
        }
    }
    int taken = condition_join(graph, CONDITION_AND, choice.conditions[0], then.conditions[0]);
    int other = condition_join(graph, CONDITION_AND, condition_negate(graph, choice.conditions[0]),
                               otherwise.conditions[0]);
    // Two false branches would hide that the choice is undefined. This is false where it is not.
    Linear zero = linear_constant(constant_exact(0));
    int undefined = condition_compare(graph, CONDITION_GREATER,
                                      condition_select(graph, choice.conditions[0], zero, zero),
                                      linear_constant(constant_exact(1)));
    return value_of_condition(
        graph, condition_join_all(graph, CONDITION_OR, (int[]){taken, other, undefined}, 3));
}

static Value evaluate_if(Evaluator *evaluator, const Expr *expr) {
    Graph *graph = evaluator->graph;
    Expr *const *parts = expr->operands.items;
    Value choice =
        value_expect(graph, evaluate(evaluator, parts[0]), VALUE_CONDITIONS, parts[0]->span);
    if (choice.kind == VALUE_BROKEN) {
        return choice;
    }
    if (value_size(choice) == 1 && choice.conditions[0] < 0) {
        return evaluate(evaluator, parts[choice.conditions[0] == TRUTH_ALWAYS ? 1 : 2]);
    }
    bool outer = evaluator->guarded;
    evaluator->guarded = true;
    Value then = evaluate(evaluator, parts[1]);
    Value otherwise = evaluate(evaluator, parts[2]);
    evaluator->guarded = outer;
    graph_locate(graph, expr->mark);
    if (then.kind == VALUE_BROKEN) {
        return then;
    }
    if (then.kind == VALUE_CONDITIONS) {
        return choose_condition(graph, expr, choice, then, otherwise);
    }
    return value_select(graph, choice, then,
                        value_expect(graph, otherwise, VALUE_NUMBERS, parts[2]->span), expr->mark);
}

static Value dispatch(Evaluator *evaluator, const Expr *expr) {
    switch (expr->kind) {
    case EXPR_NUMBER:
        return value_of_number(evaluator->graph, linear_constant(constant_exact(expr->number)));
    case EXPR_NAME:
        return evaluate_name(evaluator, expr);
    case EXPR_CALL:
        return evaluate_call(evaluator, expr);
    case EXPR_LIST:
        return evaluate_list(evaluator, expr);
    case EXPR_INDEX:
    case EXPR_COLUMNS:
        return index_evaluate(evaluator, expr);
    case EXPR_FOR:
        return index_comprehension(evaluator, expr);
    case EXPR_IN:
        return expr->operands.items[1]->kind == EXPR_SET
                   ? evaluate_membership(evaluator, expr)
                   : evaluate_arithmetic(evaluator, expr, linear_divide);
    case EXPR_NOT:
        return evaluate_not(evaluator, expr);
    case EXPR_AND:
    case EXPR_OR:
        return evaluate_chain(evaluator, expr);
    case EXPR_IF:
        return evaluate_if(evaluator, expr);
    default:
        return evaluate_arithmetic(evaluator, expr, linear_divide);
    }
}

Value evaluate(Evaluator *evaluator, const Expr *expr) {
    arena_spend(evaluator->graph->arena, 1);
    if (++evaluator->depth > LIMIT_CALL_DEPTH) {
        diagnostic_fatal(evaluator->diagnostics,
                         "with its functions expanded, this is more than %d operations deep",
                         LIMIT_CALL_DEPTH);
    }
    Value value = dispatch(evaluator, expr);
    evaluator->depth--;
    return evaluate_check_folding(evaluator, expr->mark) ? value : VALUE_NONE;
}
