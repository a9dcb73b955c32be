// The names that every model has without declaring them.
#ifndef NFL_BUILTIN_H
#define NFL_BUILTIN_H

#include "plan/plan.h"

typedef enum {
    BUILTIN_PI,
    BUILTIN_ATOM,
    BUILTIN_MIN,
    BUILTIN_MAX,
    BUILTIN_SUM,
    BUILTIN_DOT,
    BUILTIN_DIAG,
    BUILTIN_TRANSPOSE,
    BUILTIN_ALL,
    BUILTIN_ANY,
    BUILTIN_STEP,
    BUILTIN_TIME,
    BUILTIN_FOREVER,
    BUILTIN_ATAN2,
    BUILTIN_MOD,
    BUILTIN_ARGMAX,
    BUILTIN_ARGMIN,
    BUILTIN_INTERP,
    BUILTIN_SOFTMAX,
    BUILTIN_SOLVE,
    BUILTIN_EYE,
    BUILTIN_ZEROS,
    BUILTIN_CONCAT,
    BUILTIN_LENGTH,
    BUILTIN_HOLD,
} BuiltinKind;

enum { BUILTIN_ONE_OR_MORE = -1 };

typedef struct {
    const char *name;
    BuiltinKind kind;
    int arity;
    AtomKind atom;
    bool has_option; // its last argument may be left out
} Builtin;

// The table's rows in turn, and then NULL.
const Builtin *builtin_at(int index);

// Whether a model may not declare the name. It may take over the others, as it may those of a
// standard module, so that adding one never breaks a model.
bool builtin_is_reserved(const Builtin *builtin);

#endif
