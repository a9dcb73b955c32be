// The vector field of an exact flow, prepared for the integrators. Threads share it.
//
// It is a small plan of its own. Its states are those that move within a period, and its `next`
// values are their derivatives, in periods and not in seconds. Its params are the values that are
// held, then a switch for each held condition, then the varying disturbances.
#ifndef NFL_FIELD_H
#define NFL_FIELD_H

#include "solver/pass/program.h"

// The most coefficients that a value's polynomial in time has; a state's has one more. The work of
// a substep grows as their square, and beyond this the substeps hardly get longer.
enum { FIELD_MOST_TERMS = 12 };

// What the integrator knows of one value.
typedef struct {
    int symbol; // its remainder's place among the symbols, or -1 where it has none
    int gauge;  // its place among the values whose spread the set is asked for, or -1
    int curve;  // its place among the atoms that have a series, or -1
} FieldValue;

typedef struct {
    Plan plan;
    Program program;
    int states;
    int inputs;
    int first_switch; // a switch is 1 where its condition holds, and otherwise 0
    int first_varying;

    FieldValue *values;
    int symbols;
    int generators; // of one substep: two for each symbol
    int gauges;
    int curves;
    bool jumps; // some node's value can jump
    bool plain; // it has only sums, products, and atoms that are analytic everywhere

    // No number of the integrator is a sum of more than this many rounded terms, times ROUND_UNIT.
    // So `unit` times the sum of the terms' sizes bounds its error, and a bound that is computed
    // from non-negative numbers is safe once it has grown by the factor 1 + unit.
    double unit;
} Field;

// Fills in all that follows from the plan and the two boundaries among its params. False where
// memory ran out. The program needs program_clear either way.
bool field_prepare(Field *field, Blocks *blocks, const Kernel *kernel);

static inline const PlanNode *field_node(const Field *field, int value) {
    return &field->plan.nodes[value - field->inputs];
}

static inline bool field_varies(const Field *field) {
    return field->first_varying < field->inputs;
}

// An upper bound on the non-negative number that was computed as `bound`.
static inline double field_up(const Field *field, double bound) {
    return bound * (1 + field->unit) + ROUND_TINY;
}

// Whether the node multiplies two values. A square counts, with its argument as both.
bool field_multiplies(const PlanNode *node, int *left, int *right);

// An atan2(y, x) has atan(y / x) and atan(x / y) this far before it, among the values.
enum { FIELD_FLAT_ANGLE = 4, FIELD_STEEP_ANGLE = 1 };

#endif
