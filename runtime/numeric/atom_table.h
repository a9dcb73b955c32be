// What is known of each atom. atom.c derives every enclosure from these facts.
#ifndef NFL_ATOM_TABLE_H
#define NFL_ATOM_TABLE_H

#include "numeric/interval.h"

// The relative error allowed to `value` and `slope`. glibc documents at most 2 ulps for the
// functions used here, and no formula in the table joins more than three of them.
#define ATOM_LIBM_ERROR (16 * ROUND_UNIT)

typedef enum { BEND_CONCAVE = -1, BEND_STRAIGHT = 0, BEND_CONVEX = 1, BEND_STAIRS } AtomBend;

typedef enum { GAP_NONE, GAP_AT_ZERO, GAP_AT_ODD_HALF_PI } AtomGap;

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

// Whether the atom is a power with an exact whole exponent.
bool atom_is_whole_power(const Atom *atom);

#endif
