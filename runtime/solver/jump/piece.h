// The sets that jumps carry: unions of convex polytopes over the states and params.
#ifndef NFL_PIECE_H
#define NFL_PIECE_H

#include "solver/jump/frame.h"

// Variable i is within loose[i] of centre[i] + the sum over g of generators[i * stride + g] * e[g].
typedef struct {
    int count;
    int stride;
    double *centre; // NULL where there is no zonotope
    double *loose;
    double *generators;
} PieceZonotope;

// The points x of the box with normals[j] * x <= limits[j] for every facet j. A side of the box
// that is one point is exact, so a piece keeps its mode.
typedef struct {
    int size;
    Interval *box;
    int facet_count;
    double *normals; // a row of `size` for each facet
    double *limits;
    double *contacts; // likewise: where the runs come closest to the facet, roughly

    // A parallelotope around it: each point is within loose[i] of centre + axes * z, where
    // z = inverse * (x - centre) lies in `extent`.
    Frame frame;
    Interval *extent;
    double *loose;

    PieceZonotope zonotope; // it holds every run in the piece, though not every point

    // For each spec: if it is an `eventually`, a bound on how far a run that is now in the piece
    // has missed it so far, which is at most zero once all such runs have met it.
    int spec_count;
    double *unmet;
    size_t bytes;
} Piece;

// A zeroed union is empty. It owns its pieces.
typedef struct {
    int count;
    Piece **pieces;
} Union;

// A piece in one block, for free(), with room for these facets and nothing met; or NULL. It has a
// copy of the zonotope.
Piece *piece_new(int size, int facets, int specs, PieceZonotope zonotope);

Piece *piece_copy(const Piece *piece);

// Fits the frame to some points of the piece's surface, or with no facets to the box, and encloses
// the piece in it. The box is within ROUND_HUGE.
void piece_enclose(Piece *piece, const double *scale, const double *points, int count);

// The half-space normal * x <= limit as `row` * z <= the result, for the piece's own points.
double piece_row(const Piece *piece, const double *normal, double limit, double *row);

// An upper bound on normal * x over a zonotope.
double piece_zonotope_support(const PieceZonotope *zonotope, int size, const double *normal);

// Makes an empty union that of one box. False where memory ran out.
bool piece_union_of_box(Union *set, const Interval *box, const double *scale, int size, int specs);

// The least box around a union.
void piece_union_hull(const Union *set, Interval *hull, int size);

// Keeps what lies in the box.
void piece_union_narrow(Union *set, const Interval *box, const double *scale);

size_t piece_union_bytes(const Union *set);

void piece_union_clear(Union *set);

#endif
