// Bounds what the jets leave out over a substep, as a Taylor model does.
//
// Suppose that each state stays within a given distance of its jet, and call the difference e(t).
// Then, at every instant of the substep and in every run, each value is
//
//     its jet + offset + row * (e(t), s(t)), give or take `slop`.
//
// The symbols s(t) are the nonlinear nodes' own remainders, which may change from one instant to
// the next within their limits. For the states' derivatives, that is a linear differential
// inclusion in e, which substep.c and stiff.c solve. The symbols' means also suppose that e(t) is
// within t / h of its limits, which only substep.c shows and uses.
#ifndef NFL_REMAINDER_H
#define NFL_REMAINDER_H

#include "solver/flow/jet.h"

// One value over the substep. Its jet is V(t) + L(t), where V is the centre and L is linear in y.
// The chord of a function is the line through its values at the two ends of the substep.
typedef struct {
    double sizes[FIELD_MOST_TERMS];   // of V's terms at the end
    double weights[FIELD_MOST_TERMS]; // bound L's
    double size;                      // their sums
    double weight;
    double ends[2];   // V, but for rounding
    Interval bulge;   // holds V less the line through `ends`
    double spread[2]; // |L| is below the line through these
    double loose[2];  // their part that the set's generators do not hold
    double bend;      // bounds L less its chord

    double *row;
    double offset;
    double slop;
    double rest;       // bounds the value less its jet
    double early_rest; // the same where e is zero, as it is at the start
    double cut;        // estimates the part of `slop` that comes of truncating polynomials
    double pace; // the share of its breadth that a line had at the start; sums pass on the least
} Enclosure;

typedef struct {
    Ball means[2]; // hold its means over the substep, weighted by 1 - t / h and by t / h
    double waste;  // estimates the part of its limit that a shorter substep would save
    bool is_line;
} RemainderSymbol;

typedef struct {
    const Field *field;
    Jets *jets;
    int width; // of a row, with room for one more entry
    double length;
    double powers[JET_ROOM]; // of the length

    Enclosure *values;
    Interval *ranges; // undefined where a value may be
    double *limits;   // of e, and then of the symbols
    RemainderSymbol *symbols;
    double *end_gradients;  // for each gauge, at the end of the substep
    double *end_generators; // those times the set's rows
} Remainder;

void remainder_init(Remainder *remainder, Blocks *blocks, Jets *jets);

// Measures the jets over a substep of this length.
void remainder_measure(Remainder *remainder, double length);

// Encloses each value, given the first `limits`. False unless every derivative is then defined and
// bounded.
bool remainder_enclose(Remainder *remainder);

// The enclosure of a state's derivative.
static inline const Enclosure *remainder_rate(const Remainder *remainder, int state) {
    return &remainder->values[remainder->field->plan.next[state]];
}

// Holds the value's jet at every instant, without a state's last term.
Interval remainder_jet_range(const Remainder *remainder, const Enclosure *value);

#endif
