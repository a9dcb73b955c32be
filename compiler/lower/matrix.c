// Linear systems become ordinary arithmetic that is undefined just where the matrix is singular.
// Gaussian elimination takes constant pivots while there are any. A small rest is solved by
// Cramer's rule, whose one division is by the determinant. A larger one is eliminated with
// threshold pivoting, so that a mass matrix never swaps a row and any other swaps well before a
// pivot is zero.
#include "lower/matrix.h"

#include <math.h>
#include <string.h>

// Cofactors grow with the factorial, and their enclosures widen faster than elimination's.
enum { LARGEST_CRAMER = 3 };

// Elimination on balls widens them exponentially in the size, which matters from here on.
enum { SMALLEST_PRECONDITIONED = 6 };

// A row gives way to one whose entry is larger than its pivot by the inverse of this.
#define PIVOT_THRESHOLD 0x1p-6

static Linear number(double x) {
    return linear_constant(constant_exact(x));
}

static Value identity_of(Graph *graph, int size) {
    Value result = value_new(graph, VALUE_NUMBERS, size, size);
    for (int i = 0; i < size; i++) {
        result.numbers[i * size + i] = number(1);
    }
    return result;
}

Value matrix_filled(Evaluator *evaluator, const Expr *call, const Value *arguments, bool identity) {
    int sizes[2] = {1, 1};
    for (int i = 0; i < call->operands.count; i++) {
        if (!evaluate_check_count(evaluator, call->operands.items[i], arguments[i], "a size", 1,
                                  LIMIT_VECTOR_LENGTH, &sizes[i])) {
            return VALUE_NONE;
        }
    }
    return identity ? identity_of(evaluator->graph, sizes[0])
                    : value_new(evaluator->graph, VALUE_NUMBERS, sizes[0], sizes[1]);
}

Value matrix_concat(Graph *graph, const Expr *call, const Value *arguments) {
    int rows = 0;
    for (int i = 0; i < call->operands.count && rows <= LIMIT_VECTOR_LENGTH; i++) {
        if (arguments[i].columns != arguments[0].columns) {
            diagnostic_hint(diagnostic_error(graph->arena->diagnostics,
                                             call->operands.items[i]->span,
                                             "'concat' cannot put %s under %s",
                                             value_describe(graph, arguments[i]),
                                             value_describe(graph, arguments[0])),
                            "it stacks rows, and a vector is a column: 'transpose(x)' is the row");
            return VALUE_NONE;
        }
        rows += arguments[i].rows;
    }
    Value result = value_new(graph, VALUE_NUMBERS, rows, arguments[0].columns);
    Linear *next = result.numbers;
    for (int i = 0; i < call->operands.count; i++) {
        next = mempcpy(next, arguments[i].numbers, (size_t)value_size(arguments[i]) * sizeof *next);
    }
    return result;
}

// The equations, each a row of its coefficients and then its right sides.
typedef struct {
    Graph *graph;
    int size;
    int width;
    Linear *entries;
    int *unknowns; // for each column of coefficients, which unknown it is
} System;

static Linear *at(const System *system, int row, int column) {
    return &system->entries[(ptrdiff_t)row * system->width + column];
}

static void exchange(Linear *a, Linear *b) {
    Linear old = *a;
    *a = *b;
    *b = old;
}

static bool is_zero(Linear x) {
    return linear_is_constant(x) && constant_is(x.offset, 0);
}

// Brings the largest constant of the remaining block to place k. False if there is none but zero.
static bool take_constant_pivot(System *system, int k) {
    int best_row = -1;
    int best_column = -1;
    double largest = 0;
    arena_spend(system->graph->arena, (long)(system->size - k) * (system->size - k));
    for (int row = k; row < system->size; row++) {
        for (int column = k; column < system->size; column++) {
            Linear entry = *at(system, row, column);
            double size = fabs(entry.offset.ball.mid) - entry.offset.ball.rad;
            if (linear_is_constant(entry) && size > largest) {
                largest = size;
                best_row = row;
                best_column = column;
            }
        }
    }
    if (best_row < 0) {
        return false;
    }
    for (int column = 0; column < system->width; column++) {
        exchange(at(system, k, column), at(system, best_row, column));
    }
    for (int row = 0; row < system->size; row++) {
        exchange(at(system, row, k), at(system, row, best_column));
    }
    int unknown = system->unknowns[k];
    system->unknowns[k] = system->unknowns[best_column];
    system->unknowns[best_column] = unknown;
    return true;
}

// Afterwards the pivot is zero only where its whole column is.
static void swap_for_pivot(System *system, int k) {
    Graph *graph = system->graph;
    for (int row = k + 1; row < system->size; row++) {
        if (is_zero(*at(system, row, k))) {
            continue;
        }
        Linear rival = linear_atom(graph, ATOM_ABS, *at(system, row, k));
        int stays = condition_compare(graph, CONDITION_GREATER_EQUAL,
                                      linear_atom(graph, ATOM_ABS, *at(system, k, k)),
                                      linear_multiply(graph, number(PIVOT_THRESHOLD), rival));
        for (int column = k; column < system->width; column++) {
            Linear upper = *at(system, k, column);
            Linear lower = *at(system, row, column);
            *at(system, k, column) = condition_select(graph, stays, upper, lower);
            *at(system, row, column) = condition_select(graph, stays, lower, upper);
        }
    }
}

// a - b * c
static Linear less_product(Graph *graph, Linear a, Linear b, Linear c) {
    return linear_narrow(graph, linear_subtract(graph, a, linear_multiply(graph, b, c)));
}

static void eliminate(System *system, int k) {
    Graph *graph = system->graph;
    for (int row = k + 1; row < system->size; row++) {
        Linear factor = linear_divide(graph, *at(system, row, k), *at(system, k, k));
        for (int column = k + 1; column < system->width; column++) {
            *at(system, row, column) =
                less_product(graph, *at(system, row, column), factor, *at(system, k, column));
        }
    }
}

// The determinant of the rows from `row` on and these columns, by expansion along its first row.
static Linear determinant(const System *system, int row, const int *columns, int count) {
    if (count == 1) {
        return *at(system, row, columns[0]);
    }
    Graph *graph = system->graph;
    Linear sum = number(0);
    for (int i = 0; i < count; i++) {
        int others[LARGEST_CRAMER];
        for (int j = 0; j < count - 1; j++) {
            others[j] = columns[j + (j >= i)];
        }
        Linear minor = determinant(system, row + 1, others, count - 1);
        sum = linear_add_scaled(graph, sum, constant_exact(i % 2 == 0 ? 1 : -1),
                                linear_multiply(graph, *at(system, row, columns[i]), minor));
    }
    return sum;
}

// Replaces one right side of the last block, which starts at k, by its solution.
static void solve_by_cramer(System *system, int k, int side) {
    int count = system->size - k;
    int columns[LARGEST_CRAMER] = {k, k + 1, k + 2};
    Linear solution[LARGEST_CRAMER];
    Linear whole = determinant(system, k, columns, count);
    for (int i = 0; i < count; i++) {
        columns[i] = side;
        solution[i] = linear_divide(system->graph, determinant(system, k, columns, count), whole);
        columns[i] = k + i;
    }
    for (int i = 0; i < count; i++) {
        *at(system, k + i, side) = solution[i];
    }
}

// Likewise for the rows above k, which are triangular.
static void substitute_back(System *system, int k, int side) {
    for (int row = k - 1; row >= 0; row--) {
        Linear rest = *at(system, row, side);
        for (int column = row + 1; column < system->size; column++) {
            rest = less_product(system->graph, rest, *at(system, row, column),
                                *at(system, column, side));
        }
        *at(system, row, side) = linear_divide(system->graph, rest, *at(system, row, row));
    }
}

// Returns the size of the part that has become triangular.
static int triangulate(System *system) {
    int k = 0;
    for (; k < system->size; k++) {
        if (!take_constant_pivot(system, k)) {
            if (system->size - k <= LARGEST_CRAMER) {
                break;
            }
            swap_for_pivot(system, k);
        }
        eliminate(system, k);
    }
    return k;
}

static Value solve(Graph *graph, Value a, Value b) {
    int width = a.rows + b.columns;
    arena_spend(graph->arena, (long)a.rows * width);
    System system = {graph, a.rows, width,
                     arena_alloc(graph->arena, a.rows * width, sizeof(Linear)),
                     arena_alloc(graph->arena, a.rows, sizeof(int))};
    for (int row = 0; row < a.rows; row++) {
        system.unknowns[row] = row;
        memcpy(at(&system, row, 0), &a.numbers[(ptrdiff_t)row * a.rows],
               (size_t)a.rows * sizeof(Linear));
        memcpy(at(&system, row, a.rows), &b.numbers[(ptrdiff_t)row * b.columns],
               (size_t)b.columns * sizeof(Linear));
    }
    int k = triangulate(&system);
    Value result = value_new(graph, VALUE_NUMBERS, b.rows, b.columns);
    for (int column = 0; column < b.columns; column++) {
        if (k < a.rows) {
            solve_by_cramer(&system, k, a.rows + column);
        }
        substitute_back(&system, k, a.rows + column);
        for (int row = 0; row < a.rows; row++) {
            result.numbers[system.unknowns[row] * b.columns + column] =
                *at(&system, row, a.rows + column);
        }
    }
    return result;
}

static bool is_constant(Value a) {
    bool constant = true;
    for (int i = 0; i < value_size(a); i++) {
        constant &= linear_is_constant(a.numbers[i]);
    }
    return constant;
}

// For a constant matrix: solves R A x = R b, where R is the inverse as plain doubles give it. That
// has the same solution whatever R is, and R A is so near the identity that nothing widens.
static Value solve_preconditioned(Graph *graph, Value a, Value b, Span at) {
    Value middles = value_new(graph, VALUE_NUMBERS, a.rows, a.columns);
    for (int i = 0; i < value_size(a); i++) {
        middles.numbers[i] = number(a.numbers[i].offset.ball.mid);
    }
    graph->pool.in_doubles = true;
    Value inverse = solve(graph, middles, identity_of(graph, a.rows));
    graph->pool.in_doubles = false;
    if (!is_constant(inverse)) {
        graph->fault = NULL;
        return solve(graph, a, b);
    }
    Value left = value_multiply(graph, inverse, a, at);
    return solve(graph, left, value_multiply(graph, inverse, b, at));
}

Value matrix_solve(Graph *graph, const Expr *call, const Value *arguments) {
    Value a = arguments[0];
    if (a.rows != a.columns) {
        diagnostic_error(graph->arena->diagnostics, call->operands.items[0]->span,
                         "'%s' needs a square matrix, but this is %s", call->text,
                         value_describe(graph, a));
        return VALUE_NONE;
    }
    Value b = call->operands.count > 1 ? arguments[1] : identity_of(graph, a.rows);
    if (b.rows != a.rows) {
        diagnostic_error(graph->arena->diagnostics, call->operands.items[1]->span,
                         "the right side needs %d row%s, as the matrix has, but this is %s", a.rows,
                         a.rows == 1 ? "" : "s", value_describe(graph, b));
        return VALUE_NONE;
    }
    bool widens = a.rows >= SMALLEST_PRECONDITIONED && !graph->pool.in_doubles && is_constant(a);
    Value result = widens ? solve_preconditioned(graph, a, b, call->span) : solve(graph, a, b);
    if (graph->fault) {
        graph->fault = "this matrix is singular, or within rounding error of that";
    }
    return result;
}
