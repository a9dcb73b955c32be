// The second tier of bound: backward substitution on the sides of a pass's watched values. It also
// yields planes above those values, which cut away the runs that cannot reach a level.
#ifndef NFL_GOAL_H
#define NFL_GOAL_H

#include "solver/search/hand.h"

enum { GOAL_MAX_COUNT = 64 };

// What a second-order bound on a goal has found to matter to it.
typedef struct {
    int step; // or -1, where there is no such goal
    int slot;
    double sign;
    double *coef;   // its slope in each variable of that step
    double *inputs; // the weight of each input of step 0
} GoalSlopes;

// The goals that are set on one pass.
typedef struct {
    Pass *pass;
    int count;
    TapeGoal items[GOAL_MAX_COUNT];
    int slots[GOAL_MAX_COUNT]; // of their watched values
    double *store;             // a plane and a peak for each
    int row;                   // the length of those: the most choices that the tape can hold
    GoalSlopes slopes;
} Goals;

void goal_init(Goals *goals, Blocks *blocks, Pass *pass, int row);

// The goal of maximising sign * the watched value, which is new unless it is set already.
// NULL where the value has no form or there is no room.
TapeGoal *goal_add(Goals *goals, int step, int slot, double sign);

// Adds the goals of up to `most` of the comparisons that the formula hangs on. Gives the first.
TapeGoal *goal_add_formula(Goals *goals, Temporal formula, int most);

// Bounds the goals from number `first` on, and narrows what the pass has seen.
void goal_sweep(Goals *goals, int first, int rounds);

// Bounds all goals quickly, and adds to `weights` what a unit of each of the tape's variables costs
// them.
void goal_weigh(Goals *goals, double *weights);

// The cut that keeps every run on which a bounded goal is at least `level`. It borrows the goal's
// plane.
PassCut goal_cut(const Tape *tape, const TapeGoal *goal, double level);

// Gives the current cell and the tape a cut for each of the comparisons, loosened by `margin`, and
// shrinks the current cell's box to them. False where no run is left.
bool goal_require(Goals *goals, Hand *hand, const DecisionList *required, double margin,
                  int rounds);

// Imposes cuts for what `assume` requires, after a pass from step 0, and marks the pass empty where
// no run is left. Gives whether some of the current cell's box may still fail it.
bool goal_assume(Goals *goals, Hand *hand);

// Shrinks a box to the cut. False where nothing of it is left.
bool goal_clip(Interval *box, PassCut cut);

#endif
