#include "solver/jump/cover.h"

#include "solver/jump/tube.h"

#include <stdlib.h>

// A root's error is at most this share of the grain, or its end would reach into many groups that
// it has no run in.
#define ERROR_SHARE 0.25

// A discontinuity is left open if it moves the end by less than this share of the grain: its two
// cases would be joined again.
#define OPEN_SHARE 0.02

// A broken patch is given up at this share of the tolerance.
#define BROKEN_SHARE 1e-3

enum { MOST_DIVISIONS = 4096, MOST_DIVISIONS_OF_LONG_JUMP = 256 };

typedef struct {
    PatchMaker *maker;
    Cover *cover;
    int divisions; // left
} Covering;

// Narrows the end by the LP of each side. False where the patch has no run.
static bool narrow_end(PatchMaker *maker, Patch *patch) {
    double normal[FRAME_MAX_SIZE] = {0};
    double coef[PATCH_MAX_COORDINATES];
    TaylorModel model = {.coef = coef};
    for (int k = 0; k < 2 * patch->piece->size && patch->rows.count > 0; k++) {
        Interval *end = &patch->end[k / 2];
        if (end->lo == end->hi && k > 0) {
            continue;
        }
        normal[k / 2] = k % 2 == 0 ? -1 : 1;
        patch_project(maker, patch, normal, &model);
        normal[k / 2] = 0;
        double bound = patch_maximise(maker, patch, &model, -INFINITY);
        *end = interval_meet(*end, k % 2 == 0 ? (Interval){-bound, INFINITY}
                                              : (Interval){-INFINITY, bound});
        if (interval_is_empty(*end)) {
            return false;
        }
    }
    return true;
}

static CoverOutcome keep(Covering *covering, Patch *patch) {
    PatchMaker *maker = covering->maker;
    Cover *cover = covering->cover;
    if (maker->jump->depth > 0 && !narrow_end(maker, patch)) {
        return COVER_DONE;
    }
    patch->unmet = BUMP_TRY(maker->memory, patch->piece->spec_count, double);
    if (cover->count == cover->capacity) {
        int capacity = 2 * cover->capacity + 16;
        Patch **grown =
            (Patch **)realloc((void *)cover->patches, (size_t)capacity * sizeof(Patch *));
        cover->patches = grown != NULL ? grown : cover->patches;
        cover->capacity = grown != NULL ? capacity : cover->capacity;
    }
    if (patch->unmet == NULL || cover->count == cover->capacity) {
        return COVER_NO_ROOM;
    }
    tube_follow_goals(maker, patch);
    cover->patches[cover->count++] = patch;
    return COVER_DONE;
}

static bool mixes_modes(const PatchMaker *maker, const Patch *patch) {
    const Program *program = maker->pass->program;
    for (int i = 0; i < program->carried && program->chooses && maker->jump->depth > 0; i++) {
        if (program->whole[i] && !patch->broken && patch->end[i].lo < patch->end[i].hi &&
            patch->piece->box[i].lo == patch->piece->box[i].hi) {
            return true;
        }
    }
    return false;
}

static CoverOutcome cover_patch(Covering *covering, Patch *patch) {
    PatchMaker *maker = covering->maker;
    const PatchJump *jump = maker->jump;
    bool is_open = patch->select_error > real_max(jump->tolerance, OPEN_SHARE * jump->grain) ||
                   (patch->select_error > 0 && mixes_modes(maker, patch));
    bool is_rough =
        patch->error > ERROR_SHARE * jump->grain && !deadline_passed(jump->refine_until);
    if (patch->broken &&
        (patch->size < BROKEN_SHARE * jump->tolerance || deadline_passed(jump->deadline))) {
        return jump->depth > 1 ? COVER_TOO_DEEP : COVER_BROKEN;
    }
    if (!patch->broken && !is_open && !is_rough) {
        return keep(covering, patch);
    }
    if (covering->divisions-- <= 0 || !patch_divide(maker, patch)) {
        if (jump->depth > 1) {
            return COVER_TOO_DEEP;
        }
        return patch->broken ? COVER_BROKEN : keep(covering, patch);
    }
    CoverOutcome outcome = COVER_DONE;
    for (int side = 0; side < 2 && outcome == COVER_DONE; side++) {
        if (patch->children[side] != NULL) {
            outcome = cover_patch(covering, patch->children[side]);
        }
    }
    return outcome;
}

CoverOutcome cover_piece(PatchMaker *maker, const Piece *piece, Cover *cover) {
    Covering covering = {maker, cover,
                         maker->jump->depth > 1 ? MOST_DIVISIONS_OF_LONG_JUMP : MOST_DIVISIONS};
    Patch *patch = NULL;
    PatchOutcome outcome = patch_of_piece(maker, piece, &patch);
    if (outcome != PATCH_MADE) {
        return outcome == PATCH_EMPTY ? COVER_DONE : COVER_NO_ROOM;
    }
    return cover_patch(&covering, patch);
}
