// The record of one pass, as a tape is in automatic differentiation: each step's variables, and the
// forms that tie them together. Every run gives each variable a value within its radius, such that
//
//     carried variable i of step t + 1 = steps[t].next[i], a form over the variables of step t,
//
// and each symbol is the function of its argument that its kind names.
//
// A step's variables are its carried inputs (states and params), its disturbances, and a symbol for
// each relaxation, all measured from their centres. The choices that fix a run are the carried
// inputs of step 0 and the disturbances of every step. Backward substitution, the LP, the emitted
// MILP and the choice of a branch all read the tape.
#ifndef NFL_TAPE_H
#define NFL_TAPE_H

#include "numeric/form.h"
#include "support/block.h"

enum {
    TAPE_MAX_CUTS = 8,  // each costs a line search in every round of every substitution
    TAPE_MAX_LANES = 8, // the goals of one substitution: the doubles in the widest vector
};

// sign * (value - limit) is positive or, unless `strict`, zero.
typedef struct {
    int value;
    double sign;
    double limit;
    bool strict;
    // An inner test is not on the value, but on what its node chooses by. Its limit is infinite, so
    // that as a comparison of the value it always holds; fork_margin gives its real margin. With a
    // positive sign it says, of mod(x, y) or atan2(sin(x), cos(x)), that x has made `mark` turns or
    // more; of an argmax of n, that score mark / n is at least the later score mark % n; and of a
    // minimum or maximum, that its left operand is at least its right.
    bool inner;
    double mark;
} Comparison;

typedef enum {
    TAPE_INPUT,
    TAPE_PLAIN,   // nothing is known but the radius; `argument` only says what to blame for it
    TAPE_RELU,    // max(left * a, a) - slope * a - offset, for the argument a; offset = radius
    TAPE_CURVE,   // atom(a) - slope * a - offset
    TAPE_PRODUCT, // (a^2 - b^2) / 4 - offset, for the argument a and the second form b
    TAPE_SELECT,  // a where the condition holds and -a elsewhere; b is the margin of `test`
} TapeKind;

typedef struct {
    TapeKind kind;
    int value; // the plan's value that the argument is, or -1
    double radius;
    Form argument;
    Interval range; // of the argument
    double slope;
    double offset;
    union {
        struct {
            double left; // the slope below zero
            // The symbol is at least t * a - radius for each t from left - slope to 1 - slope.
            // These are those two differences, each rounded to nearest.
            Interval alpha;
        } relu;
        const Atom *atom;
        struct {
            Form form;
            Interval range;
        } second;
    };
    Comparison test;   // one that the outcome hangs on; see pass/fork.h
    bool test_decides; // it is the only one, and the condition is true where it is
} TapeVariable;

typedef struct {
    int first; // its first variable; the carried ones come first, then disturbances, then symbols
    int count;
    Form *next;    // the next step's carried variables
    Form *watched; // the values that objectives and conditions read
} TapeStep;

// Every run that matters has offset + the sum of coef[z] * (choice z - its centre) >= 0, with
// enough to spare for underflow in that sum.
typedef struct {
    const double *coef;
    int count;
    double offset;
    double size; // |offset| + the sum of |coef[z]| * radius[z]
} TapeCut;

// An upper bound on sign * form is wanted. The form is over the variables of `step`.
typedef struct {
    int step;
    Form form;
    double sign;
    double bound;
    // If not NULL, these receive, for each choice up to `step`: the slopes of a plane above the
    // goal, whose height at the centre is `height`; and where, from -1 to 1, the bound is attained.
    double *plane;
    double height;
    double *peak;
    // If not NULL, each variable up to `step` gains the size of its coefficient.
    double *weights;
} TapeGoal;

typedef struct {
    int carried;
    int disturbances;
    int watched;

    int step_count; // the last may still be growing
    TapeStep *steps;
    int variable_count;
    TapeVariable *variables;
    int relu_count;
    bool full; // recording has stopped, and the steps that are here are whole

    double *choice_centre;
    double *choice_radius;
    int cut_count;
    TapeCut cuts[TAPE_MAX_CUTS];

    int step_capacity;
    int variable_capacity;
    double *store;
    size_t store_used;
    size_t store_capacity;
    double *lanes; // the workspace of backward substitution
} Tape;

// Room for `steps` steps of at most `variables` each, as far as `bytes` allow.
void tape_init(Tape *tape, Blocks *blocks, int steps, int variables, size_t bytes);

// Forgets the steps and the cuts.
void tape_rewind(Tape *tape);

void tape_begin_step(Tape *tape);

// Appends a variable to the last step, with copies of its forms' coefficients.
void tape_add_variable(Tape *tape, const TapeVariable *variable);

// Stores a copy of the form in `place`, which belongs to the last step.
void tape_keep(Tape *tape, Form *place, const Form *form);

// How far a form over a step can be from its centre, in plain floating point.
double tape_radius(const Tape *tape, int step, const Form *form);

// How many choices the steps up to `step` depend on.
static inline int tape_choice_count(const Tape *tape, int step) {
    return tape->carried + (step + 1) * tape->disturbances;
}

// The variable that a choice is.
static inline int tape_choice_variable(const Tape *tape, int choice) {
    if (choice < tape->carried) {
        return choice;
    }
    choice -= tape->carried;
    return tape->steps[choice / tape->disturbances].first + tape->carried +
           choice % tape->disturbances;
}

#endif
