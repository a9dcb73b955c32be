// A patch is part of a piece over which a jump is nearly affine. Its coordinates z are those of the
// piece's frame, and then the disturbances of each step. It has a box of those, the rows that cut
// the box, and a zonotope for the end of the jump whose first generators go with the coordinates.
// A patch that is too coarse for some bound is divided, so patches form trees that grow on demand.
#ifndef NFL_PATCH_H
#define NFL_PATCH_H

#include "solver/jump/model.h"
#include "solver/jump/piece.h"
#include "solver/lp/lp.h"
#include "solver/lp/polytope.h"
#include "support/bump.h"

enum {
    PATCH_MAX_NOISE = ZONOTOPE_MOST_TRACKED, // the disturbances of all of a jump's steps together
    PATCH_MAX_COORDINATES = FRAME_MAX_SIZE + PATCH_MAX_NOISE,
    PATCH_MAX_DECISIONS = 48,
    PATCH_MAX_ASSUMED = 8,
    PATCH_MOST_STALLS = 2,
    PATCH_ROW_IS_CUT = -1,
    PATCH_ROW_IS_SIDE = -2,
};

// What all patches of one jump share.
typedef struct {
    int start; // the step of the horizon, for `step`, `assume` and the specs
    int depth; // or 0 to evaluate one step's outputs and go nowhere
    int coordinates;
    const Interval *noise; // the range of each disturbance
    const double *scale;   // a typical width of each carried variable; sizes are shares of these
    double tolerance;      // an error below this is not worth a division
    double grain;          // a patch smaller than this is decided even where that cuts it bluntly
    bool halves_only;      // an open ReLU is never decided
    Deadline refine_until; // from then on, patches are divided only where they must be
    Deadline deadline;
} PatchJump;

typedef struct {
    int coordinate; // to halve, or -1
    bool decides;   // deciding this comparison is better
    Decision decision;
    TaylorModel cuts[2]; // each is not negative on its case, the comparison's first
} PatchBranch;

typedef struct Patch Patch;
struct Patch {
    const Piece *piece;
    const Interval *clip; // only the runs that end in this box count; NULL for all
    Interval *box;
    double *middle;
    double *radius;
    Polytope rows;
    int *origins; // of each row: the piece's facet, or PATCH_ROW_IS_CUT or _SIDE
    Decision *decisions;
    int decision_count;
    int level;
    int stalls; // halvings in a row, down to this patch, that have left the error as it was

    // Nothing below holds for a broken patch, whose pass blew up, left a domain or ran out of time.
    bool broken;
    bool vague;
    int margin_count;
    Interval *end;
    double *centre;
    double *loose;
    double *magnitude; // at least the sizes of the centre, loose part and generators together
    int generator_count;
    int stride;
    double *generators; // a padded row for each carried variable
    // Every run has each of these not negative, and a point at which they surely are is a run,
    // unless the patch is `vague`.
    TaylorModel *margins;
    double *unmet;        // of a root: as in a piece, at the end of the jump
    Interval *seen;       // if the maker keeps tubes: the watched values at each step
    TaylorModel *watched; // likewise

    double size;
    double error;        // how far the zonotope may be from the real end of a run
    double select_error; // the part of that which is due to open discontinuities
    PatchBranch branch;
    bool empty; // an LP has shown that
    bool divided;
    Patch *children[2]; // NULL where one is empty
};

// The workspace of one thread.
typedef struct {
    Pass *pass;
    const LpBackend *lp; // for the LPs that the simplex does not finish; may be NULL
    Simplex simplex;
    double *generators; // of the patch in hand, at the start
    double start_loose[FRAME_MAX_SIZE];
    double *weights;
    double *blame_work;
    double *work;
    Interval *ranges; // of the watched values

    const PatchJump *jump;
    Bump *memory;
    bool keeps_tubes;
    long passes;
    long lp_solves;
} PatchMaker;

typedef enum { PATCH_MADE, PATCH_EMPTY, PATCH_NO_ROOM } PatchOutcome;

void patch_init_maker(PatchMaker *maker, Blocks *blocks, Pass *pass);

static inline int patch_steps(const PatchJump *jump) {
    return jump->depth > 0 ? jump->depth : 1;
}

// Whether halving the patch may still make its end more exact.
static inline bool patch_may_gain(const Patch *patch) {
    return patch->stalls < PATCH_MOST_STALLS;
}

// The patch of a whole piece.
PatchOutcome patch_of_piece(PatchMaker *maker, const Piece *piece, Patch **patch);

// An undivided copy that keeps the runs which end in `clip`, if that is not NULL, and on which the
// margins are not negative. It shares the original's pass.
PatchOutcome patch_restrict(PatchMaker *maker, const Patch *original, const Interval *clip,
                            const TaylorModel *margins, int count, Patch **patch);

// Gives the patch its children unless it has them. False where it cannot be divided.
bool patch_divide(PatchMaker *maker, Patch *patch);

// An upper bound on the model over the patch, as polytope_maximise gives one.
double patch_maximise(PatchMaker *maker, const Patch *patch, const TaylorModel *model,
                      double enough);

// Sets the model of normal * the end of a run.
void patch_project(const PatchMaker *maker, const Patch *patch, const double *normal,
                   TaylorModel *model);

// Narrows the end by the LP of each side. False where the patch has no run.
bool patch_narrow_end(PatchMaker *maker, Patch *patch);

// The part of a variable's radius at the end that goes with no coordinate, roughly.
double patch_end_error(const PatchMaker *maker, const Patch *patch, int variable);

// How far a point e may be from every run of the patch, as a share of its box: 0 where it is surely
// a run, and infinite where there may be no run at all.
double patch_doubt(const PatchMaker *maker, const Patch *patch, const double *point);

#endif
