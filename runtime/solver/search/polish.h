// The third tier of bound: lp_solve on the pass's LP, with each answer certified from its duals.
// An LP needs a backend. Each LP's solution is offered as a run to try.
#ifndef NFL_POLISH_H
#define NFL_POLISH_H

#include "solver/lp/lp.h"
#include "solver/search/batch.h"
#include "solver/search/goal.h"

// What a kind of work has lately gained, and what it has cost.
typedef struct {
    double gain;
    double seconds;
    double all_seconds;
} Meter;

// A zeroed one has no backend.
typedef struct {
    const LpBackend *lp; // NULL unless this thread may use it
    Rows rows;
    long solves;
    Meter lp_meter;
    Meter pass_meter;
} Polisher;

typedef struct {
    Polisher *polisher;
    Pass *pass;       // which it relaxes
    const Cell *cell; // that the pass was over
    Batch *batch;     // for the solutions
    Deadline deadline;
} PolishTurn;

void polish_measure(Meter *meter, double gain, double seconds);

// The last step of the pass up to which an LP can now be afforded, or -1. `joint` says that
// the LP is wanted for comparisons taken together, which no other tier can do.
int polish_affordable_step(PolishTurn turn, bool joint);

// The same whatever it costs.
int polish_furthest(PolishTurn turn);

// Narrows what the pass has seen of the chosen goals, each solve starting from the basis
// of the last.
void polish_goals(PolishTurn turn, const Goals *goals, TapeGoal *const *chosen, int count);

// As temporal_robustness, but for the comparisons taken together: a set may miss a region although
// it crosses each of the region's sides.
double polish_formula(PolishTurn turn, Temporal formula);

// Shrinks the first `sides` sides of a box of choices to the runs that meet the comparisons.
void polish_box(PolishTurn turn, const DecisionList *required, Interval *box, int sides);

#endif
