// Conditions over ranges of values, by their robustness: a comparison has the margin by which it
// holds, `and` the lesser of its sides' and `or` the greater.
#ifndef NFL_CONDITION_H
#define NFL_CONDITION_H

#include "solver/substitution/tape.h"

// The literal that a condition of the plan has this truth.
typedef struct {
    int condition;
    bool truth;
} Literal;

// Only the runs that meet this comparison at this step are of interest.
typedef struct {
    int step;
    Comparison comparison;
} Decision;

// A strict comparison that `assume` requires. Ranges are closed, so they cannot say as much.
typedef struct {
    Comparison comparison;
    bool lasts; // it holds at every step, and not only at step 0
} OpenEnd;

// What is known of the values at one step.
typedef struct {
    const Plan *plan;
    const Interval *ranges;
    const int *slot; // where each value is in `ranges`; NULL where that is its own number
    int step;
    const Decision *decisions; // those of other steps are ignored
    int decision_count;
    const OpenEnd *open_ends; // only for runs that begin at step 0 and meet `assume`
    int open_end_count;
    // If not NULL, the values whose ranges may hold only for the runs that read them.
    const bool *guarded;
    const bool *whole; // if not NULL, the values that are whole numbers
    // If not NULL, bit k is set for each value that surely is not the number k.
    const uint64_t *excluded;
    bool timed; // the step is known to be number `start` + `step` of the horizon
    int start;
} Valuation;

enum { VALUATION_BITS = 64 };

// A walk remembers this many joins. Those that a condition shares are mostly near in number.
enum { CONDITION_REMEMBERED = 16 };

typedef struct {
    Decision *items;
    int count;
    int capacity;
    bool overflowed; // some did not fit
} DecisionList;

static inline Literal condition_opposite(Literal literal) {
    return (Literal){literal.condition, !literal.truth};
}

// What a step must show for a run to break the spec there.
static inline Literal condition_violation(const PlanSpec *spec) {
    return (Literal){spec->condition, spec->kind == SPEC_NEVER};
}

static inline Comparison condition_negate(Comparison c) {
    c.sign = -c.sign;
    c.strict = !c.strict;
    c.limit = c.inner ? -c.limit : c.limit;
    return c;
}

static inline Comparison condition_inner(int value, double mark) {
    return (Comparison){value, 1, -INFINITY, .inner = true, .mark = mark};
}

// The values that meet the comparison, with its limit.
static inline Interval condition_range(Comparison c) {
    return c.sign > 0 ? (Interval){c.limit, INFINITY} : (Interval){-INFINITY, c.limit};
}

// The same, where a strict comparison of a whole value also leaves out the limit.
static inline Interval condition_bound(const Valuation *valuation, Comparison c) {
    if (c.strict && valuation->whole != NULL && valuation->whole[c.value] &&
        fabs(c.limit) < 0x1p52) {
        c.limit = c.sign * (floor(c.sign * c.limit) + 1);
    }
    return condition_range(c);
}

static inline bool condition_is_guarded(const Valuation *valuation, int value) {
    return valuation->guarded != NULL && valuation->guarded[value];
}

// For a literal on a join: whether it needs both sides, and the literal on one of them (0 or 1).
bool condition_needs_both(const Plan *plan, Literal literal);
Literal condition_side(const Plan *plan, Literal literal, int side);

// For a literal on a comparison.
Comparison condition_comparison(const Plan *plan, Literal literal);

// Whether no value meets both.
bool condition_contradict(Comparison a, Comparison b);

// An upper bound on the margin by which the literal can be true. It is at most zero only where the
// literal is surely false, strictness and undefined values included.
double condition_robustness(const Valuation *valuation, Literal literal);

// Whether the literal is surely true.
static inline bool condition_holds(const Valuation *valuation, Literal literal) {
    return condition_robustness(valuation, condition_opposite(literal)) <= 0;
}

// Whether the comparison surely holds, by its value's range, a decision or an open end.
bool condition_is_sure(const Valuation *valuation, Comparison comparison);

// Whether the value is surely above zero, or surely below.
bool condition_excludes_zero(const Valuation *valuation, int value);

// Whether it may be true and may be false.
bool condition_is_open(const Valuation *valuation, Literal literal);

// A value that may be undefined and on which the condition's truth hangs, or -1.
int condition_undefined_value(const Valuation *valuation, int condition);

// Appends the open comparisons that the literal hangs on; with `required`, only those that it
// implies. The one that sets its robustness comes first.
void condition_collect(const Valuation *valuation, Literal literal, bool required,
                       DecisionList *list);

// The comparison that sets the literal's robustness.
Comparison condition_critical(const Valuation *valuation, Literal literal);

void condition_append(DecisionList *list, Decision decision);

#endif
