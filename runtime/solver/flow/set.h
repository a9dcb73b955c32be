// The set of the field's inputs at one instant of a period.
//
// The inputs at the start of the period are origin + z, for a z in a zonotope that the pass gives.
// The states are then kept as centre + map * z + an error, which has a zonotope of its own. So the
// linear part is never wrapped in a box, and can be handed back to the pass as forms.
#ifndef NFL_SET_H
#define NFL_SET_H

#include "solver/flow/field.h"
#include "solver/pass/pass.h"

// One substep: x' = centre + map * (inputs - middle) + the sum over j of column j of `generators`
// times something in [-1, 1], give or take `error`. It holds for every run.
typedef struct {
    double *centre;
    double *map;        // a row of the set's width for each state
    double *generators; // a row of the field's generators for each state
    double *error;
    Interval *box; // holds x' too
} FlowMove;

// Rows of generators. Entry i is row i times something in [-1, 1]^count, give or take loose[i],
// which also pays for the rounding in any combination of the rows and the sum of its sizes.
typedef struct {
    double *rows;
    int count; // padded
    double *loose;
} FlowSpan;

typedef struct {
    const Field *field;
    const Kernel *kernel;
    int width;  // of a row over the inputs
    int stride; // of a row of generators

    double *origin;
    double *reach;  // bounds z
    FlowSpan start; // holds z
    int start_room;

    double *centre;
    double *map; // a row for each state
    Zonotope error;
    Interval *box; // of each input; undefined for a held value that is undefined or too large

    double *middle; // of the box
    double *radius; // bounds input - middle
    FlowSpan now;   // holds input - middle

    double *next_map;
    double *next_centre;
    double *sizes; // of each state's linear part
    Form *error_forms;
    double *error_rows;
    double *ones;
} FlowSet;

void flow_set_init(FlowSet *set, Blocks *blocks, const Field *field, const Pass *pass);

// Starts from a form and a range for each input, and turns the forms into those of z. False where
// a state is undefined or too large.
bool flow_set_begin(FlowSet *set, const Pass *pass, Form *forms, const Interval *ranges);

// False where the set has grown too large for forms.
bool flow_set_move(FlowSet *set, const FlowMove *move);

// Bounds row * (inputs - middle).
double flow_set_spread(const FlowSet *set, const double *row);

// Bounds row * z.
double flow_set_start_spread(const FlowSet *set, const double *row);

#endif
