#include "lower/clause.h"

#include "support/spelling.h"

#include <string.h>

// About 8 ulps of a float. The usual libraries for CPUs and GPUs are within a few.
#define DEFAULT_ACCURACY 1e-6

// No function is better than rounded once, and the bound for a softmax is of first order.
#define BEST_ACCURACY 5e-8
#define WORST_ACCURACY 0.1

static NetworkNames names_of(Arena *arena, Expr *value) {
    ExprList strings = value->kind == EXPR_LIST ? value->operands : ast_single(arena, value);
    NetworkNames names = {(const char **)arena_alloc(arena, strings.count, sizeof(const char *)),
                          strings.count};
    for (int i = 0; i < strings.count; i++) {
        names.items[i] = strings.items[i]->text;
    }
    return names;
}

static bool read_precision(Evaluator *evaluator, ExprList operands, double *accuracy) {
    const Expr *type = operands.items[0];
    if (strcmp(type->text, "float32") != 0) {
        diagnostic_hint(diagnostic_error(evaluator->diagnostics, type->span,
                                         "a network cannot be declared to run in '%s'", type->text),
                        "write 'in float32', or nothing for real arithmetic");
        return false;
    }
    Constant stated = constant_exact(DEFAULT_ACCURACY);
    if (operands.count > 1 &&
        !evaluate_constant(evaluator, operands.items[1], "the accuracy", &stated)) {
        return false;
    }
    *accuracy = stated.ball.mid + 2 * stated.ball.rad;
    if (*accuracy < BEST_ACCURACY || *accuracy > WORST_ACCURACY) {
        diagnostic_error(evaluator->diagnostics, operands.items[1]->span,
                         "the accuracy of the activations must be from %g to %g", BEST_ACCURACY,
                         WORST_ACCURACY);
        return false;
    }
    return true;
}

static bool read_clause(Evaluator *evaluator, const Expr *clause, NetworkOptions *options) {
    if (strcmp(clause->text, "in") == 0) {
        return read_precision(evaluator, clause->operands, &options->float32_accuracy);
    }
    NetworkNames names = names_of(evaluator->graph->arena, clause->operands.items[0]);
    if (strcmp(clause->text, "output") == 0) {
        options->outputs = names;
        return true;
    }
    if (strcmp(clause->text, "activations") == 0) {
        options->activations = names;
        return true;
    }
    Spelling spelling = {.word = clause->text};
    spelling_offer(&spelling, "output");
    spelling_offer(&spelling, "activations");
    Diagnostic *error =
        diagnostic_error(evaluator->diagnostics, clause->mark,
                         "expected 'output', 'activations' or 'in', found '%s'", clause->text);
    if (spelling.best) {
        diagnostic_hint(error, "did you mean '%s'?", spelling.best);
    }
    return false;
}

bool clause_options(Evaluator *evaluator, ExprList clauses, NetworkOptions *options) {
    *options = (NetworkOptions){0};
    for (int i = 0; i < clauses.count; i++) {
        const Expr *clause = clauses.items[i];
        for (int j = 0; j < i; j++) {
            if (strcmp(clauses.items[j]->text, clause->text) == 0) {
                Diagnostic *error = diagnostic_error(evaluator->diagnostics, clause->mark,
                                                     "'%s' is given twice", clause->text);
                if (strcmp(clause->text, "output") == 0) {
                    diagnostic_hint(error, "name several in a list: output [\"a\", \"b\"]");
                }
                return false;
            }
        }
        if (!read_clause(evaluator, clause, options)) {
            return false;
        }
    }
    return true;
}
