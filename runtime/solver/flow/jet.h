// Taylor's method with automatic differentiation, for one substep.
//
// Let y be the field's inputs less the middle of the set, and t the time since the substep began.
// Each value gets a jet: the sum over k of (centre[k] + gradient[k] * y) t^k. That is the solution
// through the middle, and its first variation. Jets are computed in plain floating point and
// promise nothing. remainder.h bounds what they leave out.
#ifndef NFL_JET_H
#define NFL_JET_H

#include "solver/flow/line.h"
#include "solver/flow/series.h"
#include "solver/flow/set.h"
#include "solver/pass/narrow.h"

enum { JET_ROOM = FIELD_MOST_TERMS + 1 };

typedef enum { JET_INPUT, JET_SUM, JET_PRODUCT, JET_CURVE, JET_LINE } JetKind;

typedef struct {
    JetKind kind;
    double centre[JET_ROOM];
    double weight[JET_ROOM]; // the sizes of gradient[k], times the set's radii
    double *gradient;        // JET_ROOM rows of the set's width
    int left;                // the operands of a product; `left` is the argument of a curve
    int right;
    Line line;
    double feedback; // for line_choose; it lasts from one substep to the next

    // At the start of the substep.
    double spread;  // bounds gradient[0] * y
    double breadth; // of a line
    double own;     // estimates the radius of the node's own remainder
    double rest;    // and of all that the jet leaves out
} Jet;

// An atom f of an argument whose centre is a[0] + b(t).
typedef struct {
    Series series;                                     // at a[0]
    double powers[FIELD_MOST_TERMS][FIELD_MOST_TERMS]; // [j][k]: the coefficient of t^k in b^j
    double slope[FIELD_MOST_TERMS];                    // the same of f'(a[0] + b) + chord
    double chord; // turns the tangent towards the line that fits the cubic term best
} JetCurve;

typedef struct {
    const Field *field;
    const FlowSet *set;
    const Interval *varying; // for each varying input, where it may go at any instant; or NULL
    int terms;               // of each jet. A state has one more, unless it is frozen.
    bool frozen;             // the states' jets stand still
    Jet *values;
    JetCurve *curves;
    Interval *ranges;   // at the start
    double *generators; // for each gauge, gradient[0] times the set's rows
    double *row;
    Interval *guard_work;
    NarrowEntry *guard_trail;
} Jets;

void jet_init(Jets *jets, Blocks *blocks, const FlowSet *set);

// Finds the first term of each jet, with the states frozen. Where `crude`, only sums and
// products get slopes.
void jet_begin(Jets *jets, bool crude);

// Lets frozen states move, and otherwise adds a term, up to FIELD_MOST_TERMS.
void jet_extend(Jets *jets);

static inline double *jet_gradient(const Jets *jets, const Jet *jet, int k) {
    return jet->gradient + (ptrdiff_t)k * jets->set->width;
}

// The valuation of the field's values that has these ranges.
Valuation jet_valuation(const Jets *jets, const Interval *ranges);

// The node's range by interval arithmetic, over the points at which its value is used.
Interval jet_natural_range(const Jets *jets, const Valuation *valuation, const PlanNode *node);

// The sum of the sizes of a's row of `generators` plus `factor` times b's.
double jet_pair_size(const Jets *jets, const double *generators, int a, double factor, int b);

#endif
