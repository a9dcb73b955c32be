// Chooses how to divide a cell.
#ifndef NFL_BRANCH_H
#define NFL_BRANCH_H

#include "solver/search/goal.h"

typedef struct {
    int choice;      // to halve, or -1
    int side_choice; // the best among a map's sides, or -1
    bool decides;    // deciding this comparison is better than halving
    Decision decision;
    PassCut cuts[2]; // that go with it and with its negation; unset where `coef` is NULL
} Branch;

// The workspace of the blame.
typedef struct {
    double *weights; // of the tape's variables
    double *tangents;
    double *scores; // of the choices
    bool *halved;   // see BlameRequest
    double *limits; // on the states' widths in the pass that the blame is taken from
} Brancher;

// `row` is the most choices that the pass's tape can hold.
void branch_init(Brancher *brancher, Blocks *blocks, const Pass *pass, int row);

// For the cell of the goals' pass. It blames the looseness of the goals, if there are any, on the
// choices whose widths cause it, and uses the goals up. `spread` is how much their plain width
// counts beside that: little where only a bound is wanted, and more where the cell must get clear
// of a boundary. `whole` is the box that the search began with.
Branch branch_choose(const Brancher *brancher, Goals *goals, const Cell *current, double spread,
                     const Interval *whole);

// The choices that a map's regions show: a flag for each of the first `count`.
typedef struct {
    const bool *flags;
    int count;
} BranchSides;

// The same, and it also finds the best of these.
Branch branch_choose_side(const Brancher *brancher, Goals *goals, const Cell *current,
                          double spread, const Interval *whole, BranchSides sides);

// Adds the goal to blame where a pass blew up or may have left a domain, if there is one.
void branch_add_widest_goal(Goals *goals, const double *scale);

// The two halves of one side of a box that the pass was over.
void branch_halves(const Pass *pass, const Interval *box, int choice, Interval halves[2]);

// Adds the two halves of the current cell to its children. False where memory ran out.
bool branch_halve(Hand *hand, const Pass *pass, int choice);

// The same for the two cases of the branch's decision.
bool branch_decide(Hand *hand, const Branch *branch);

#endif
