// What a condition says about the ranges of the values that it is computed from, and so about all
// else that is computed from those.
#ifndef NFL_NARROW_H
#define NFL_NARROW_H

#include "solver/pass/condition.h"
#include "solver/pass/program.h"

typedef struct {
    int value;
    Interval range;
} NarrowEntry;

// Ranges that hold for some of the runs at one step. An undefined range says nothing.
typedef struct {
    const Program *program;
    Valuation valuation; // reads `ranges`
    Interval *ranges;
    NarrowEntry *trail; // what each change has overwritten
    int trail_count;
    uint64_t touched; // bit v % 64 is set once value v has changed
    int fuel;         // the visits to values and conditions that are left
    int depth;
} Narrower;

// How many entries a trail needs.
int narrow_trail_capacity(const Program *program);

// Works in place on `ranges`, which has one for each value, and stops narrowing when the fuel is
// spent. The valuation gives the step and the decisions.
Narrower narrow_begin(const Program *program, const Valuation *valuation, Interval *ranges,
                      NarrowEntry *trail, int fuel);

// Keeps the runs on which the literal is true, which must all read its condition. False only if
// there are none.
bool narrow_by_literal(Narrower *narrower, Literal literal);

// The same for the runs on which a value is defined and within `bound`.
bool narrow_by_range(Narrower *narrower, int value, Interval bound);

// Evaluates anew a value that all of the kept runs read. Empty only if there are none.
Interval narrow_value(Narrower *narrower, int value);

// Narrows each sum by the narrowed sums that it shares terms with.
void narrow_sums(Narrower *narrower);

// Takes back the changes since `trail_count` was `mark`.
void narrow_undo(Narrower *narrower, int mark);

// The range of a select, with each branch taken over the runs that choose it. `ranges` is left as
// it was.
Interval narrow_select(const Program *program, const Valuation *valuation, Interval *ranges,
                       NarrowEntry *trail, const PlanNode *node);

#endif
