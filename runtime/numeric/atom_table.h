// What is known of each atom. atom.c derives every enclosure from these facts.
#ifndef NFL_ATOM_TABLE_H
#define NFL_ATOM_TABLE_H

#include "numeric/interval.h"

// The relative error allowed to `value` and `slope`. glibc documents at most 2 ulps for the
// functions used here, and no formula in the table joins more than three of them.
#define ATOM_LIBM_ERROR (16 * ROUND_UNIT)

typedef enum { BEND_CONCAVE = -1, BEND_STRAIGHT = 0, BEND_CONVEX = 1, BEND_STAIRS } AtomBend;

typedef enum { GAP_NONE, GAP_AT_ZERO, GAP_AT_ODD_HALF_PI } AtomGap;

// A gate falls to one valley and rises from there. It is convex between its knees, and concave
// beyond them. Each place is the double nearest to the true one.
typedef struct {
    double valley;
    Interval knees;
} AtomGate;

// The absolute error allowed to a gate's `value` and `slope`, beside the relative one. The slope is
// a sum of two terms of size at most 1.2, each within twice the relative allowance, and these may
// cancel. In a tail, rounding the S-curve's argument u by a few units d moves the value by
// d |x u s'(u)|, and the slope by as little: neither reaches d. What is left pays for the wrong
// bend over the half ulp by which a knee or the valley is missed, which is of second order.
#define ATOM_GATE_ERROR (8 * ATOM_LIBM_ERROR)

typedef struct {
    double (*value)(double x, double parameter);
    double (*slope)(double x, double parameter); // at a kink, the slope on the left
    Interval domain;
    Interval codomain;
    AtomGap gap; // points that the domain lacks
    // How the graph bends below and above its inflection point, which is `turn` * pi. A periodic
    // atom has another every pi. Any other is monotonic on each side of zero. Stairs take whole
    // values, exactly, and rise from n to n + 1 at n + `turn`.
    AtomBend below;
    AtomBend above;
    bool periodic;
    double turn;
} AtomFacts;

AtomFacts atom_facts(const Atom *atom);

// For a gate, this takes the place of the facts' bends.
AtomGate atom_gate(AtomKind kind);

// Whether the atom is a power with an exact whole exponent.
bool atom_is_whole_power(const Atom *atom);

#endif
