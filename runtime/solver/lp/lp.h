// The LP solver, as a source of hints. Nothing that it says is trusted.
#ifndef NFL_LP_H
#define NFL_LP_H

#include "solver/deadline.h"
#include "solver/lp/rows.h"

typedef struct {
    // A model of the rows, which must not change while it lives; NULL on failure.
    void *(*open)(const Rows *rows);
    // Maximises objective * x from the last basis, and gives a dual for each row and a point. After
    // a failure the model may only be closed.
    bool (*solve)(void *model, const double *objective, Deadline deadline, double *duals,
                  double *point);
    void (*close)(void *model);
} LpBackend;

// lp_solve is not thread-safe, so `open` waits briefly for any other model in the process to close,
// and otherwise fails. The thread that opens a model closes it.
extern const LpBackend lp_backend;

#endif
