// The third tier of bound: lp_solve on the pass's LP, with each answer certified from its duals.
// Only a worker with an LP backend may call these. Each LP's solution is offered as a run to try.
#ifndef NFL_POLISH_H
#define NFL_POLISH_H

#include "solver/search/worker.h"

// The last step of the pass up to which the worker can now afford an LP, or -1. `joint` says that
// the LP is wanted for comparisons taken together, which no other tier can do.
int polish_affordable_step(const Worker *worker, bool joint);

// The same whatever it costs.
int polish_furthest(const Worker *worker);

// Narrows what the pass has seen of some of the worker's goals, each solve starting from the basis
// of the last. The pass began at step `start` of the horizon.
void polish_goals(Worker *worker, int start, TapeGoal *const *goals, int count);

// As temporal_robustness, but for the comparisons taken together: a set may miss a region although
// it crosses each of the region's sides.
double polish_formula(Worker *worker, int start, Temporal formula);

// Shrinks the first `sides` sides of a box of choices to the runs that meet the comparisons.
void polish_box(Worker *worker, const DecisionList *required, Interval *box, int sides);

#endif
