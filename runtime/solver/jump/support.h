// The support function of a forest of patches, by best-first branch and bound: the highest patch is
// bounded by an LP, and divided while its bound may be far above what its runs attain.
#ifndef NFL_SUPPORT_H
#define NFL_SUPPORT_H

#include "solver/jump/costate.h"

typedef struct {
    double bound;
    Patch *patch;
    bool solved; // the bound is its LP's
} SupportEntry;

// Trees that belong to one thread, and live in its maker's memory.
typedef struct {
    int count;
    Patch **roots; // NULL where one is empty
    SupportEntry *heap;
    Patch *recent; // where the last goal was highest, which the next tries first
} Forest;

// What is to be maximised.
typedef struct {
    const double *normal; // normal * the end of a run; or with NULL, sign * a watched value
    int index;            // the variable, where the normal is a side's, or else -1; or the value
    double sign;
    double tolerance;   // a bound this close to a run will do
    double enough;      // and so will one at or below this
    const double *less; // if not NULL, the goal is less this times the patches' coordinates z
} SupportGoal;

// Copies of the roots, as from patch_restrict. False where there is no room.
bool support_plant(PatchMaker *maker, Forest *forest, Patch *const *roots, int count,
                   const Interval *clip);

// An upper bound on the goal over the forest's runs, or -INFINITY where there are none. With a
// normal, `contact` receives the end of about the highest run, unless there is none.
double support_bound(PatchMaker *maker, Forest *forest, const SupportGoal *goal, double *contact);

// Sets the pull of the LP that gives about that bound.
void support_pull(PatchMaker *maker, Forest *forest, const SupportGoal *goal, Pull *pull);

// What a step's tolerance comes to along a normal.
double support_tolerance(const PatchJump *jump, const double *normal, int size);

#endif
