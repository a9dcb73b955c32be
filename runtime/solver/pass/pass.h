// One pass of affine forms over a box of choices: the cheap bound.
//
// Within a step, forms are over that step's own few variables, so a dense layer costs little
// however long the history is. A zonotope says where the carried variables can be, and the tape
// keeps the whole for the tighter bounds. An interval goes beside each form.
#ifndef NFL_PASS_H
#define NFL_PASS_H

#include "numeric/zonotope.h"
#include "solver/deadline.h"
#include "solver/pass/curvature.h"
#include "solver/pass/demand.h"
#include "solver/pass/narrow.h"
#include "solver/pass/panel.h"
#include "solver/pass/program.h"
#include "solver/substitution/crown.h"

typedef struct Period Period;
typedef struct PeriodSlices PeriodSlices;

// Every run that matters has offset + the sum of coef[z] * choice z >= 0. A choice whose range is
// too large for a form must have a coefficient of zero.
typedef struct {
    const double *coef;
    int count;
    double offset;
} PassCut;

// Carried variable i starts within loose[i] of centre[i] + the sum over k of
// generators[i * carried + k] * e[k], for e in [-1, 1], and within its side of the box.
typedef struct {
    const double *centre;
    const double *generators;
    const double *loose;
    int tracked; // the zonotope keeps this many generators apart: those, then the disturbances'
} PassStart;

// A pass gives up once some state has been wider than its width, and it has had more variables than
// these. It then counts as having blown up where the state grew so wide.
typedef struct {
    const double *widths; // NULL where it never does
    long variables;
} PassLimits;

typedef struct Pass Pass;

typedef struct {
    int start; // the step of the horizon that the pass's step 0 is
    int depth;
    const Interval *box;   // of the choices
    const PassStart *from; // NULL where the box is all; otherwise there are no cuts
    bool resumes;          // it starts where the last pass moved on to, and not in the box
    bool moves_on;         // it ends with the zonotope and ranges that follow the last step
    // If not NULL, it is called after each step, while that step's forms are at hand.
    void (*observe)(void *context, Pass *pass);
    void *context;
    const Decision *decisions;
    int decision_count;
    bool assumes; // the runs that fail `assume` do not matter, so it narrows the ranges of step 0
    PassCut cuts[TAPE_MAX_CUTS];
    int cut_count;
    bool tightens; // ranges by backward substitution, with `rounds` rounds of tuning
    int rounds;
    bool detailed; // every neuron keeps its own symbol and relation, for an exact MILP
    // The pass has blown up once most states are wider than this; NULL for never. It then stops,
    // once its `patience`, in seconds, has run out.
    const double *too_wide;
    double patience;
    PassLimits limits;
    // These matter only in an exact flow.
    bool holds_varying;         // each varying disturbance keeps its choice over the period
    bool converses;             // those of `always` and `never` specs are wanted
    const PeriodSlices *slices; // or NULL; where they are wanted, no spec is judged
    Deadline deadline;
} PassRequest;

// The first operation that may leave its domain and whose result is used.
typedef struct {
    int shows; // the first step with a state, output or spec that may be undefined; or INT_MAX
    int step;  // at which it is evaluated
    int node;  // or -1, where the start box was undefined already
    bool certain;
    const PlanNode *within; // where that node is a flow: the operation of its field, or NULL
} PassFault;

struct Pass {
    const Program *program;
    const Kernel *kernel;
    const PassRequest *request; // during pass_run
    bool may_be_later;          // its owner wants `step` to range over all later steps too

    // The outcome.
    bool empty;     // no run is left
    int reached;    // the last step with ranges; -1 if time ran out at once
    int sane;       // the last step before it blew up
    bool gave_up;   // at its limits
    long spent;     // the variables of all its steps
    Interval *seen; // the watched values' ranges at each step
    PassFault fault;
    Deadline deadline;   // of the request
    bool assumed;        // `assume` has narrowed the ranges of step 0
    Interval *unassumed; // the watched values' ranges before it did
    Tape tape;

    // The step in hand.
    Valuation valuation;
    Zonotope set;
    Interval *ranges;
    Form *forms;
    bool *sharp; // the range has been narrowed by the form
    int variables;
    double *radius;   // of each variable
    double *loose;    // the part of each radius that the zonotope's generators do not hold
    Form *next;       // the carried values at the next step
    Form *deviations; // the same less their centres: the next step's variables
    Interval *next_ranges;
    double *units; // the rows of an identity matrix: the inputs' coefficients
    double *arena; // the other forms' coefficients, until the step ends
    size_t arena_used;
    size_t arena_capacity;
    long effort;       // since the clock was read; see effort.h
    bool has_premise;  // see premise.h
    bool late;         // the deadline has passed within the step
    Interval *implied; // what the premises say of each value
    NarrowEntry *trail;
    Interval *guard_work;
    Panel panel;
    Curvature curvature;
    Period *period;     // NULL unless the program is an exact flow
    Demand demand;      // a lazy value that it has not evaluated is undefined, and has no form
    uint64_t *excluded; // as in the valuation
    uint64_t *next_excluded;
    int *places; // room for those of one argmax or pick
};

// Takes at most about `bytes` for what can be done without.
void pass_init(Pass *pass, Blocks *blocks, const Program *program, size_t bytes);

void pass_run(Pass *pass, const PassRequest *request);

// Puts a cut on the tape of the last pass. False where it leaves nothing of the box.
bool pass_add_cut(Pass *pass, PassCut cut);

static inline Interval *pass_seen(const Pass *pass, int step) {
    return pass->seen + (ptrdiff_t)step * pass->program->watched_count;
}

// Takes in an upper bound on sign * a watched value. The pass is empty where that leaves nothing.
void pass_narrow(Pass *pass, int step, int slot, double sign, double bound);

// The watched values at a step that the pass reached.
static inline Valuation pass_valuation(const Pass *pass, int step) {
    Valuation valuation = pass->valuation;
    valuation.ranges = pass_seen(pass, step);
    valuation.slot = pass->program->slot;
    valuation.step = step;
    return valuation;
}

// The watched values at step 0, as far as needed to tell where `assume` is open.
static inline Valuation pass_unassumed(const Pass *pass) {
    Valuation valuation = pass_valuation(pass, 0);
    valuation.ranges = pass->assumed ? pass->unassumed : valuation.ranges;
    valuation.open_end_count = 0;
    return valuation;
}

// The form of a watched value, or NULL where the tape has none that is usable.
static inline const Form *pass_watched_form(const Pass *pass, int step, int slot) {
    if (step >= pass->tape.step_count || step > pass->reached) {
        return NULL;
    }
    const Form *form = &pass->tape.steps[step].watched[slot];
    return form_is_usable(form) ? form : NULL;
}

#endif
