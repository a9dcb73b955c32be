// Chooses how to divide a cell.
#ifndef NFL_BRANCH_H
#define NFL_BRANCH_H

#include "solver/search/worker.h"

typedef struct {
    int choice;       // to halve, or -1
    int state_choice; // the best among the states, or -1
    bool decides;     // deciding this comparison is better than halving
    Decision decision;
    PassCut cuts[2]; // that go with it and with its negation; unset where `coef` is NULL
} Branch;

// For the worker's current cell, after a pass. It blames the looseness of the worker's goals, if
// there are any, on the choices whose widths cause it, and uses the goals up. `spread` is how much
// their plain width counts beside that: little where only a bound is wanted, and more where the
// cell must get clear of a boundary. `whole` is the box that the search began with.
Branch branch_choose(Worker *worker, double spread, const Interval *whole);

// Adds the goal to blame where a pass blew up or may have left a domain, if there is one.
void branch_add_widest_goal(Worker *worker, const double *scale);

// Adds a copy of the current cell to the worker's children. False where memory ran out.
bool branch_keep(Worker *worker);

// The two halves of one side of the current cell.
void branch_halves(const Worker *worker, int choice, Interval halves[2]);

// Adds the two halves of the current cell likewise.
bool branch_halve(Worker *worker, int choice);

// The same for the two cases of the branch's decision.
bool branch_decide(Worker *worker, const Branch *branch);

#endif
