// Second-order bounds on a tape. The symbol of a product or a square is a polynomial in the earlier
// variables, so a form that holds such symbols is one too. Its terms can then cancel where the
// symbols' radii would add up, as in V(next) - V(now), and other such forms can be constraints.
#ifndef NFL_QUADRATIC_H
#define NFL_QUADRATIC_H

#include "numeric/shor.h"
#include "solver/substitution/condense.h"
#include "solver/substitution/window.h"

enum { QUADRATIC_MAX_PREMISES = 12 };

// sign * (form - limit), for a sign of 1 or -1.
typedef struct {
    Form form;
    double sign;
    double limit;
} QuadraticSide;

typedef struct {
    const Tape *tape;
    int step; // of the goal
    QuadraticSide goal;
    // Only the runs on which none of these is negative matter. They are over step 0.
    QuadraticSide premises[QUADRATIC_MAX_PREMISES];
    int premise_count;
    ShorAim aim;
} QuadraticRequest;

typedef struct {
    Window window;

    // The program over all of the window's variables. Polynomial 0 is the goal, and form 0 is 1.
    int form_count;
    Form *forms;
    double *rows;      // of their coefficients
    double *influence; // see CondenseForms
    int term_count;
    QcqpTerm *terms;
    int polynomial_count;
    double *constants;
    bool *apart;    // for each variable, as in condense_place
    double *linear; // a row for the part of a form that is not expanded

    // The same, condensed.
    Condenser condenser;
    int *factor_of; // for each form, or -1
    Qcqp problem;
    Shor shor;
} Quadratic;

// For tapes with at most this many variables in a step.
void quadratic_init(Quadratic *quadratic, Blocks *blocks, const Kernel *kernel, int variables);

// What the products and squares of its own step add to the radius of a form.
double quadratic_part(const Tape *tape, int step, const Form *form);

// An upper bound on the goal; perhaps infinite.
double quadratic_bound(Quadratic *quadratic, const QuadraticRequest *request);

// The rest are heuristics, for after a finite bound.

// Where, from -1 to 1, an input of step 0 is on average when the bound is attained.
double quadratic_peak(const Quadratic *quadratic, int input);

// What the bound may lose by mixing the points at which it is attained, across that input's radius.
double quadratic_mixing(const Quadratic *quadratic, int input);

// The goal's typical slope at those points, in a variable of its own step.
double quadratic_slope(const Quadratic *quadratic, int variable);

#endif
