// Inputs that take one of a finite set of values.
#ifndef NFL_MEMBERS_H
#define NFL_MEMBERS_H

#include "numeric/interval.h"

// The members from `first` to `last`; none if first > last.
typedef struct {
    int first;
    int last;
} MemberRun;

// Those that may lie in the range.
MemberRun members_within(const PlanInput *input, Interval range);

// The one nearest to x; the lower on a tie.
Ball members_nearest(const PlanInput *input, double x);

// For a run of several: a number with about this share of them at or below it, and the rest surely
// above it. Each side has at least one.
double members_cut(const PlanInput *input, MemberRun run, double share);

#endif
