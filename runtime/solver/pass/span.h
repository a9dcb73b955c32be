// The plan's nodes in plain interval arithmetic.
#ifndef NFL_SPAN_H
#define NFL_SPAN_H

#include "solver/pass/condition.h"
#include "solver/pass/program.h"

// The range of the node's i-th value, from the valuation's ranges, which have no slots.
Interval span_value(const Valuation *valuation, const PlanNode *node, int i);

// Below this, whole numbers and the halves between them are doubles with room to spare.
#define SPAN_LARGEST_COUNT 0x1p50

// The comparison of `input` that holds where a rounding atom takes it above the whole number n.
Comparison span_riser(const Atom *atom, int input, double n);

// Those of `turns` that the inner decisions on a mod or an atan2 leave, which may be none.
Interval span_decided_turns(const Valuation *valuation, int value, Interval turns);

// Lists the places, from 0, of an argmax's defined scores that their ranges do not rule out, and
// returns how many there are.
int span_contenders(const Valuation *valuation, const PlanNode *node, int *places);

// Takes those that have lost a decision out of such a list, and returns how many are left.
int span_drop_losers(const Valuation *valuation, const PlanNode *node, int *places, int count);

// Whether a pick surely has an entry for its index, if that lies in `index`.
bool span_is_index(const Valuation *valuation, const PlanNode *node, Interval index);

// The places of a pick's entries that an index in some range can take, one after another.
typedef struct {
    int place;
    int last;
    uint64_t excluded;
} SpanWalk;

SpanWalk span_walk(const Valuation *valuation, const PlanNode *node, Interval index);

// Moves to the first or the next place. False where there is none.
bool span_walk_on(SpanWalk *walk);

// The hull of those entries.
Interval span_entries(const Valuation *valuation, const PlanNode *node, Interval index);

// Follows an undefined value back to the node that made it so, and gives that node's value. It is
// -1 where the trail leads to an earlier step. `*certain` says that every run in the valuation
// gives the node an operand outside its domain, and uses the result.
int span_culprit(const Program *program, const Valuation *valuation, int value, bool *certain);

#endif
