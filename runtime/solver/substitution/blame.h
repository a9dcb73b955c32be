// Sensitivity analysis for branching: which choices widen the arguments of the symbols that make a
// bound loose. It is a heuristic, and no bound rests on it.
#ifndef NFL_BLAME_H
#define NFL_BLAME_H

#include "solver/substitution/crown.h"

typedef struct {
    const Kernel *kernel;
    const Tape *tape;
    int last_step;
    double *weights; // what a unit of each of the tape's variables costs; it is used up
    // How each carried variable of step 0 moves with each of the first choices, a row of `carried`
    // for each; or NULL where those choices are the variables themselves.
    const double *generators;
    const bool *undecidable; // if not NULL, the values whose ReLUs may not be decided
    // If not NULL, the inputs whose members the caller tells apart by halving. Their selects are no
    // suspects, and the gaps between members cost nothing.
    const bool *halved;
    bool keeps_costs; // a symbol's cost is not passed on to those that widen its argument
    double *work;     // for blame_work_count doubles
} BlameRequest;

// A symbol whose argument's sign can be decided.
typedef struct {
    const TapeVariable *symbol; // or NULL
    int step;
    double amount;
    double sharpness; // the share of its test's range that is linear in the choices
} BlameSuspect;

typedef struct {
    double total;        // the cost of all symbols
    double selects;      // and of the discontinuities
    BlameSuspect select; // the first of those, since its error blurs the tests of all later ones
    BlameSuspect relu;   // the costliest that a plane decides well
} Blame;

// The test that closes a ReLU: its own, as a minimum or maximum has, or that its argument is not
// negative. The value is -1 where there is none.
static inline Comparison blame_relu_test(const TapeVariable *relu) {
    return relu->test.inner ? relu->test : (Comparison){.value = relu->value, .sign = 1};
}

static inline size_t blame_work_count(int inputs, int choices) {
    return (2 * (size_t)inputs + 1) * (size_t)form_padded(choices);
}

// Adds each symbol's cost to the padded `scores` of the choices up to the last step, by how far
// each moves the symbol's argument.
Blame blame_choices(const BlameRequest *request, double *scores);

#endif
