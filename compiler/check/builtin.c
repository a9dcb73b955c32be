#include "check/builtin.h"

static const Builtin BUILTINS[] = {
    {"pi", BUILTIN_PI, .arity = 0},
    {"sin", BUILTIN_ATOM, 1, .atom = ATOM_SIN},
    {"cos", BUILTIN_ATOM, 1, .atom = ATOM_COS},
    {"tan", BUILTIN_ATOM, 1, .atom = ATOM_TAN},
    {"asin", BUILTIN_ATOM, 1, .atom = ATOM_ASIN},
    {"acos", BUILTIN_ATOM, 1, .atom = ATOM_ACOS},
    {"atan", BUILTIN_ATOM, 1, .atom = ATOM_ATAN},
    {"sinh", BUILTIN_ATOM, 1, .atom = ATOM_SINH},
    {"cosh", BUILTIN_ATOM, 1, .atom = ATOM_COSH},
    {"tanh", BUILTIN_ATOM, 1, .atom = ATOM_TANH},
    {"exp", BUILTIN_ATOM, 1, .atom = ATOM_EXP},
    {"log", BUILTIN_ATOM, 1, .atom = ATOM_LOG},
    {"sqrt", BUILTIN_ATOM, 1, .atom = ATOM_SQRT},
    {"abs", BUILTIN_ATOM, 1, .atom = ATOM_ABS},
    {"relu", BUILTIN_ATOM, 1, .atom = ATOM_RELU},
    {"sigmoid", BUILTIN_ATOM, 1, .atom = ATOM_SIGMOID},
    {"min", BUILTIN_MIN, .arity = BUILTIN_ONE_OR_MORE},
    {"max", BUILTIN_MAX, .arity = BUILTIN_ONE_OR_MORE},
    // Those from here on are not reserved.
    {"sum", BUILTIN_SUM, .arity = 1},
    {"dot", BUILTIN_DOT, .arity = 2},
    {"diag", BUILTIN_DIAG, .arity = 1},
    {"transpose", BUILTIN_TRANSPOSE, .arity = 1},
    {"all", BUILTIN_ALL, .arity = 1},
    {"any", BUILTIN_ANY, .arity = 1},
    {"hold", BUILTIN_HOLD, .arity = 1},
    {"step", BUILTIN_STEP, .arity = 0},
    {"time", BUILTIN_TIME, .arity = 0},
    {"forever", BUILTIN_FOREVER, .arity = 0},
    {"erf", BUILTIN_ATOM, 1, .atom = ATOM_ERF},
    {"floor", BUILTIN_ATOM, 1, .atom = ATOM_FLOOR},
    {"ceil", BUILTIN_ATOM, 1, .atom = ATOM_CEIL},
    {"round", BUILTIN_ATOM, 1, .atom = ATOM_ROUND},
    {"mod", BUILTIN_MOD, .arity = 2},
    {"atan2", BUILTIN_ATAN2, .arity = 2},
    {"argmax", BUILTIN_ARGMAX, .arity = BUILTIN_ONE_OR_MORE},
    {"argmin", BUILTIN_ARGMIN, .arity = BUILTIN_ONE_OR_MORE},
    {"interp", BUILTIN_INTERP, .arity = 3},
    {"softmax", BUILTIN_SOFTMAX, .arity = 1},
    {"solve", BUILTIN_SOLVE, .arity = 2},
    {"inv", BUILTIN_SOLVE, .arity = 1},
    {"eye", BUILTIN_EYE, .arity = 1},
    {"zeros", BUILTIN_ZEROS, .arity = 2, .has_option = true},
    {"concat", BUILTIN_CONCAT, .arity = BUILTIN_ONE_OR_MORE},
    {"length", BUILTIN_LENGTH, .arity = 1},
};

const Builtin *builtin_at(int index) {
    return index < (int)(sizeof BUILTINS / sizeof *BUILTINS) ? &BUILTINS[index] : NULL;
}

bool builtin_is_reserved(const Builtin *builtin) {
    const Builtin *row = BUILTINS;
    while (row->kind != BUILTIN_SUM) {
        row++;
    }
    return builtin < row;
}
