#include "solver/tiles/covering.h"

#include "solver/jump/tube.h"

#include <limits.h>
#include <stdlib.h>

// An image is rounded out to whole tiles, so an error below this share of the box's size gains
// nothing from a division. Nor does one below the next share of what all images spread over.
#define ERROR_SHARE 0.5
#define SPREAD_SHARE 0.03

// A cell of the grid with this error will not be hidden among the others.
#define HOPELESS_ERROR 0.25

// In a box smaller than this even a blunt test is decided. A larger one is better halved.
#define SMALL_BOX 0.05

enum {
    SOME_STEP = 1, // any but the first will do: that one alone has starts and `assume`
    DEEPEST_LEVEL = 16,
    MOST_GRID_HALVINGS = 6,
};

void covering_init(Covering *covering, Blocks *blocks, Pass *pass, PatchJump jump, size_t bytes) {
    const Program *program = pass->program;
    *covering = (Covering){
        .jump = {.start = SOME_STEP,
                 .depth = jump.depth,
                 .coordinates = program_choice_count(program, jump.depth - 1),
                 .noise = covering->cell,
                 .scale = jump.scale,
                 .halves_only = true},
        .memory.cap = bytes,
        .piece = piece_new(program->carried, 0, program->plan->spec_count, (PieceZonotope){0}),
        .noise = jump.noise,
        .leaves = BLOCK_TAKE(blocks, COVERING_MAX_LEAVES, Patch *)};
    blocks->failed |= covering->piece == NULL;
    patch_init_maker(&covering->maker, blocks, pass);
    covering->maker.jump = &covering->jump;
    covering->maker.memory = &covering->memory;
    covering->maker.keeps_tubes = true;
}

void covering_clear(Covering *covering) {
    bump_clear(&covering->memory);
    free(covering->piece);
}

double covering_size(const Interval *box, const double *scale, int size) {
    double most = 0;
    for (int i = 0; i < size; i++) {
        most = real_max(most, (box[i].hi - box[i].lo) / scale[i]);
    }
    return most;
}

// A pass looks at a spec only within its window, and this one stands for every step.
static bool is_broken(PatchMaker *maker, const Patch *patch) {
    const Program *program = maker->pass->program;
    for (int step = 0; step < maker->jump->depth && program->partial && !patch->broken; step++) {
        Valuation valuation = tube_valuation(maker, patch, step);
        for (int s = 0; s < program->plan->spec_count; s++) {
            if (condition_undefined_value(&valuation, program->plan->specs[s].condition) >= 0) {
                return true;
            }
        }
    }
    return patch->broken;
}

static void note_attained(Covering *covering, const Patch *patch) {
    for (int i = 0; patch != NULL && !patch->broken && i < patch->piece->size; i++) {
        double error = 2 * patch_end_error(&covering->maker, patch, i);
        Interval *side = &covering->attained[i];
        *side = (Interval){real_min(side->lo, patch->end[i].lo + error),
                           real_max(side->hi, patch->end[i].hi - error)};
    }
}

// Where the loop does not switch, the images fill their hull, and an error within it does no harm.
static double harmful_error(const Covering *covering, const Patch *patch) {
    if (covering->maker.pass->program->chooses || patch->select_error > 0) {
        return real_max(patch->error, patch->select_error);
    }
    double excess = 0;
    for (int i = 0; i < patch->piece->size; i++) {
        Interval side = covering->attained[i];
        double beyond = real_max(side.lo - patch->end[i].lo, patch->end[i].hi - side.hi);
        excess = real_max(excess, beyond / 2 / covering->jump.scale[i]);
    }
    return real_min(excess, patch->error);
}

static double rough_error(const Covering *covering) {
    return COVERING_ROUGH_ERROR * sqrt(covering->jump.depth);
}

static double tolerance(const Covering *covering) {
    double spread = covering_size(covering->attained, covering->jump.scale, covering->piece->size);
    return real_min(real_max(ERROR_SHARE * covering->size, SPREAD_SHARE * spread),
                    rough_error(covering));
}

// A grid is the same at each step, so only a cover of one step can have one.
static void coarsen_grid(Covering *covering, const Patch *patch) {
    int count = covering->maker.pass->program->plan->disturbance_count;
    for (int k = 0; k < COVERING_GRID_SIDES; k++) {
        double halvings = 0;
        if (k < count && covering->jump.depth == 1 && patch->decision_count == 0) {
            double share = interval_share(patch->box[patch->piece->size + k], covering->noise[k]);
            halvings = share > 0 ? round(-log2(share)) : 0;
        }
        unsigned char *least = &covering->grid.halvings[k];
        *least = (unsigned char)real_clamp(halvings, 0, *least);
    }
}

static bool give_up(Covering *covering, const Patch *patch) {
    covering->worst = patch;
    memset(&covering->grid, UCHAR_MAX, sizeof covering->grid);
    coarsen_grid(covering, patch);
    return false;
}

// False where the patch is too rough.
static bool cover(Covering *covering, Patch *patch) {
    PatchMaker *maker = &covering->maker;
    if (patch == NULL) {
        return true;
    }
    bool broken = is_broken(maker, patch);
    double error = broken ? INFINITY : harmful_error(covering, patch);
    if (error > tolerance(covering) && !covering_blames_the_box(patch) &&
        patch->level < DEEPEST_LEVEL && covering->divisions > 0 && patch_divide(maker, patch)) {
        covering->divisions--;
        note_attained(covering, patch->children[0]);
        note_attained(covering, patch->children[1]);
        return cover(covering, patch->children[0]) && cover(covering, patch->children[1]);
    }
    if (broken || real_min(error, patch->error) > rough_error(covering)) {
        return give_up(covering, patch);
    }
    if (covering->worst == NULL || real_min(error, patch->error) > covering->error) {
        covering->worst = patch;
        covering->error = real_min(error, patch->error);
    }
    coarsen_grid(covering, patch);
    covering->leaves[covering->count++] = patch;
    return true;
}

// Gives the number of cells, with the grid cut down to a few.
static int count_cells(NoiseGrid *grid) {
    int left = MOST_GRID_HALVINGS;
    for (int k = 0; k < COVERING_GRID_SIDES; k++) {
        grid->halvings[k] = grid->halvings[k] < left ? grid->halvings[k] : (unsigned char)left;
        left -= grid->halvings[k];
    }
    return 1 << (MOST_GRID_HALVINGS - left);
}

static void take_cell(Covering *covering, NoiseGrid grid, int number) {
    int count = covering->maker.pass->program->plan->disturbance_count;
    memcpy(covering->cell, covering->noise, (size_t)count * sizeof(Interval));
    for (int k = 0; k < COVERING_GRID_SIDES; k++) {
        for (int level = 0; level < grid.halvings[k]; level++, number /= 2) {
            Interval *side = &covering->cell[k];
            *(number % 2 == 0 ? &side->hi : &side->lo) = interval_middle(*side);
        }
    }
}

static void begin(Covering *covering, const Interval *box, Deadline deadline) {
    Piece *piece = covering->piece;
    memcpy(piece->box, box, (size_t)piece->size * sizeof *box);
    piece_enclose(piece, covering->jump.scale, NULL, 0);
    bump_rewind(&covering->memory);
    for (int i = 0; i < piece->size; i++) {
        covering->attained[i] = INTERVAL_EMPTY;
    }
    covering->size = covering_size(box, covering->jump.scale, piece->size);
    covering->count = 0;
    covering->worst = NULL;
    covering->error = 0;
    memset(&covering->grid, UCHAR_MAX, sizeof covering->grid);
    covering->jump.deadline = covering->jump.refine_until = deadline;
    covering->jump.grain = covering->size < SMALL_BOX ? ROUND_HUGE : 0;
}

CoveringOutcome covering_make(Covering *covering, const Interval *box, NoiseGrid grid,
                              Deadline deadline) {
    Patch *roots[1 << MOST_GRID_HALVINGS];
    int cells = count_cells(&grid);
    int count = 0;
    bool is_fine = true;
    begin(covering, box, deadline);
    covering->divisions = COVERING_MAX_LEAVES - cells;
    for (int number = 0; number < cells && is_fine; number++) {
        take_cell(covering, grid, number);
        PatchOutcome outcome = patch_of_piece(&covering->maker, covering->piece, &roots[count]);
        if (outcome == PATCH_NO_ROOM) {
            return COVERING_FAILED;
        }
        if (outcome == PATCH_MADE) {
            Patch *root = roots[count++];
            note_attained(covering, root);
            bool is_hopeless = root->error > HOPELESS_ERROR && covering_blames_the_box(root);
            is_fine = !is_hopeless || give_up(covering, root);
        }
    }
    for (int i = 0; i < count && is_fine; i++) {
        is_fine = cover(covering, roots[i]);
    }
    if (covering->worst == NULL) {
        covering->grid = (NoiseGrid){0};
    }
    if (is_fine) {
        return COVERING_DONE;
    }
    return deadline_passed(deadline) ? COVERING_FAILED : COVERING_ROUGH;
}
