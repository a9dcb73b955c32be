// The shadow of a piece on the plane of two variables, for pictures.
//
// It is found by the convex hull method (Lassez and Lassez): an LP along the normal of each chord
// between known extreme points gives a line that bounds the shadow, and a new point to go on from.
#ifndef NFL_PROJECTION_H
#define NFL_PROJECTION_H

#include "shape/shapes.h"
#include "solver/jump/piece.h"
#include "solver/lp/polytope.h"

enum { PROJECTION_MAX_CORNERS = 80 };

typedef struct {
    int count; // 0 where the piece is empty
    Point corners[PROJECTION_MAX_CORNERS];
} Projection;

// A piece as the rows of an LP.
typedef struct {
    Simplex simplex;
    const Piece *piece;
    Polytope rows;
    double middle[FRAME_MAX_SIZE];
    double radius[FRAME_MAX_SIZE];
} Projector;

void projection_init(Projector *projector, Blocks *blocks, const Kernel *kernel, int size);

// The piece must last for as long as it is projected.
void projection_take(Projector *projector, const Piece *piece);

// A convex polygon, counterclockwise, that holds the shadow but for rounding and is within about a
// cell of it. `cell` has the width and the height of one.
void projection_make(Projector *projector, Plane plane, Point cell, Projection *projection);

#endif
