// Conditions over ranges of values.
#ifndef NFL_CONDITION_H
#define NFL_CONDITION_H

#include "numeric/tape.h"

// The claim that a condition of the plan has this truth.
typedef struct {
    int condition;
    bool truth;
} Claim;

// Only the runs that meet this comparison at this step are of interest.
typedef struct {
    int step;
    Comparison comparison;
} Decision;

// What is known of the values at one step.
typedef struct {
    const Plan *plan;
    const Interval *ranges;
    const int *slot; // where each value is in `ranges`; NULL where that is its own number
    int step;
    const Decision *decisions; // those of other steps are ignored
    int decision_count;
    const bool
        *guarded; // if not NULL, the values whose ranges may hold only for the runs that use them
} Scene;

typedef struct {
    Decision *items;
    int count;
    int capacity;
    bool overflowed; // some did not fit
} DecisionList;

static inline Claim condition_opposite(Claim claim) {
    return (Claim){claim.condition, !claim.truth};
}

// What a step must show for a run to break the spec there.
static inline Claim condition_violation(const PlanSpec *spec) {
    return (Claim){spec->condition, spec->kind == SPEC_NEVER};
}

static inline Comparison condition_negate(Comparison c) {
    return (Comparison){c.value, -c.sign, c.limit, !c.strict};
}

// The values that meet the comparison, with its limit.
static inline Interval condition_range(Comparison c) {
    return c.sign > 0 ? (Interval){c.limit, INFINITY} : (Interval){-INFINITY, c.limit};
}

// For a claim on a join: whether it needs both sides, and the claim on one of them (0 or 1).
bool condition_needs_both(const Plan *plan, Claim claim);
Claim condition_side(const Plan *plan, Claim claim, int side);

// For a claim on a comparison.
Comparison condition_comparison(const Plan *plan, Claim claim);

// Whether no value meets both.
bool condition_contradict(Comparison a, Comparison b);

// An upper bound on the margin by which the claim can be true. It is at most zero only where the
// claim is surely false, strictness and undefined values included.
double condition_excess(const Scene *scene, Claim claim);

// Whether the claim is surely true.
static inline bool condition_holds(const Scene *scene, Claim claim) {
    return condition_excess(scene, condition_opposite(claim)) <= 0;
}

// A value that may be undefined and on which the condition's truth hangs, or -1.
int condition_undefined_value(const Scene *scene, int condition);

// Appends the open comparisons that the claim hangs on; with `required`, only those that it
// implies. The one that sets its excess comes first.
void condition_collect(const Scene *scene, Claim claim, bool required, DecisionList *list);

// The comparison that sets the claim's excess.
Comparison condition_critical(const Scene *scene, Claim claim);

void condition_append(DecisionList *list, Decision decision);

#endif
