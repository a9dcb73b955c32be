// Covers a box with patches as a jump does, but only by deciding tests and halving disturbances.
// Halving the box itself is left to the tiling, which does so where it matters.
#ifndef NFL_COVERING_H
#define NFL_COVERING_H

#include "solver/jump/patch.h"

// An image with an error of this share of the scales would lead into much that no run reaches.
#define COVERING_ROUGH_ERROR 0.08

enum { COVERING_MAX_LEAVES = 512, COVERING_GRID_SIDES = 4 };

// How often each of the first disturbances is halved before any pass is run. A pass over too wide a
// range says nothing and costs most, so a box begins where the larger one around it ended.
typedef struct {
    unsigned char halvings[COVERING_GRID_SIDES];
} NoiseGrid;

// The workspace of one thread, and its last cover.
typedef struct {
    _Alignas(64) PatchMaker maker;
    PatchJump jump;
    Bump memory;
    Piece *piece;
    const Interval *noise;
    Interval cell[PATCH_MAX_NOISE];    // of the grid
    Interval attained[FRAME_MAX_SIZE]; // by the ends of runs, roughly
    int divisions;                     // left

    double size; // of the box
    int count;
    Patch **leaves;
    const Patch *worst; // the leaf with the greatest error, or a patch that is too rough; or NULL
    double error;       // of that leaf, as far as it shows in the union of all
    NoiseGrid grid;     // that all of those lie within one cell of
} Covering;

typedef enum { COVERING_DONE, COVERING_ROUGH, COVERING_FAILED } CoveringOutcome;

// The program must neither read the step nor be an exact flow. The covering must not move, and
// needs covering_clear even if the blocks have failed.
void covering_init(Covering *covering, Blocks *blocks, Pass *pass, PatchJump jump, size_t bytes);

void covering_clear(Covering *covering);

// The box is within ROUND_HUGE / 4. It fails where memory or time runs out.
CoveringOutcome covering_make(Covering *covering, const Interval *box, NoiseGrid grid,
                              Deadline deadline);

// Whether the patch would gain most from a halving of the box.
static inline bool covering_blames_the_box(const Patch *patch) {
    return !patch->branch.decides && patch->branch.coordinate < patch->piece->size;
}

// The greatest of a box's widths, each as a share of its scale.
double covering_size(const Interval *box, const double *scale, int size);

#endif
