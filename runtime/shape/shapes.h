// The shapes that pictures show: where the runs can be in a plane, over all steps together.
#ifndef NFL_SHAPES_H
#define NFL_SHAPES_H

#include "numeric/interval.h"

// In place of a state: the number of the step.
enum { SHAPE_STEP = -1 };

// A mode is made of this many states at most, and there are as many colours as modes.
enum { SHAPE_MAX_MODE_STATES = 3, SHAPE_MAX_MODES = 9 };

// Enough for the planes of this many states, against each other and against the step.
enum { SHAPE_MAX_STATES = 6, SHAPE_MAX_PLANES = SHAPE_MAX_STATES * (SHAPE_MAX_STATES + 1) / 2 };

typedef struct {
    double x;
    double y;
} Point;

// Closed rings, with the inside to their left. A zeroed one is empty. Its arrays are from malloc.
typedef struct {
    int ring_count;
    int *ends; // of each ring: one past its last point
    Point *points;
} Outline;

static inline int shapes_ring_start(const Outline *outline, int ring) {
    return ring > 0 ? outline->ends[ring - 1] : 0;
}

// Two states, the lower-numbered first; or the step and a state.
typedef struct {
    int x;
    int y;
} Plane;

static inline bool shapes_same_plane(Plane a, Plane b) {
    return a.x == b.x && a.y == b.y;
}

// The values of the mode states, and zeros after them. It is unknown in a zeroed one.
typedef struct {
    bool known;
    double values[SHAPE_MAX_MODE_STATES];
} Mode;

// Negative, zero or positive. The unknown mode comes first.
int shapes_compare_modes(Mode a, Mode b);

typedef struct {
    Plane plane;
    Mode mode;
    Outline outline;
} Shape;

// Up to the last step, each run is in the shape of its mode or in that of the unknown mode, in
// every plane that has a shape. A zeroed one has none.
typedef struct {
    int mode_count;
    int mode_states[SHAPE_MAX_MODE_STATES];
    int last_step;
    int count;
    Shape *items; // from malloc
} Shapes;

bool shapes_have_plane(const Shapes *shapes, Plane plane);

// The mode of a box, or of a row of values, over the states.
Mode shapes_mode_of_box(const Shapes *shapes, const Interval *box);
Mode shapes_mode_of_row(const Shapes *shapes, const double *row);

// Widens the ranges to hold all shapes of the plane.
void shapes_bound(const Shapes *shapes, Plane plane, Interval *x, Interval *y);

void shapes_clear_outline(Outline *outline);

// Frees the shapes, and keeps the mode states.
void shapes_clear(Shapes *shapes);

#endif
