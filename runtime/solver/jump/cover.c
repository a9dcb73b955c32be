#include "solver/jump/cover.h"

#include "solver/jump/tube.h"
#include "support/array.h"

#include <stdlib.h>

// A root's error is at most this share of the grain, or its end would reach into many groups that
// it has no run in.
#define ERROR_SHARE 0.25

// A discontinuity is left open if it moves the end by less than this share of the grain: its two
// cases would be joined again.
#define OPEN_SHARE 0.02

// A broken patch is given up at this share of the tolerance.
#define BROKEN_SHARE 1e-3

// A turn is long enough to follow a broken patch all the way down.
enum { DIVISIONS_OF_A_TURN = 96 };

static JumpStatus append(PatchList *list, Patch *patch) {
    void *items =
        array_reserve((void *)list->items, &list->capacity, list->count + 1, sizeof(Patch *));
    if (items == NULL) {
        return JUMP_TOO_FINE;
    }
    list->items = (Patch **)items;
    list->items[list->count++] = patch;
    return JUMP_DONE;
}

static JumpStatus keep(PatchMaker *maker, Patch *patch, Cover *cover) {
    if (maker->jump->depth > 0 && !patch_narrow_end(maker, patch)) {
        return JUMP_DONE;
    }
    patch->unmet = BUMP_TRY(maker->memory, patch->piece->spec_count, double);
    if (patch->unmet == NULL) {
        return JUMP_TOO_FINE;
    }
    tube_follow_goals(maker, patch);
    return append(&cover->roots, patch);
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

static bool is_too_coarse(const PatchMaker *maker, const Patch *patch) {
    const PatchJump *jump = maker->jump;
    if (patch->size < jump->tolerance || !patch_may_gain(patch) ||
        deadline_passed(jump->refine_until)) {
        return false;
    }
    return patch->error > ERROR_SHARE * jump->grain ||
           patch->select_error > real_max(jump->tolerance, OPEN_SHARE * jump->grain);
}

static JumpStatus divide(PatchMaker *maker, Patch *patch, Cover *cover, long turn_end) {
    const PatchJump *jump = maker->jump;
    JumpStatus failure = jump->depth > 1 ? JUMP_TOO_DEEP : JUMP_BROKEN;
    if (patch->broken &&
        (patch->size < BROKEN_SHARE * jump->tolerance || deadline_passed(jump->deadline))) {
        return failure;
    }
    bool decides = !patch->broken && patch->branch.decides && patch->select_error > 0 &&
                   (patch->select_error > OPEN_SHARE * jump->grain || mixes_modes(maker, patch));
    if (!patch->broken && !decides && !is_too_coarse(maker, patch)) {
        return keep(maker, patch, cover);
    }
    if (cover->divisions >= turn_end) {
        return append(&cover->open, patch);
    }
    cover->divisions++;
    if (!patch_divide(maker, patch)) {
        if (maker->memory->refused) {
            return jump->depth > 1 ? JUMP_TOO_DEEP : JUMP_TOO_FINE;
        }
        return patch->broken ? failure : keep(maker, patch, cover);
    }
    JumpStatus status = JUMP_DONE;
    for (int side = 0; side < 2 && status == JUMP_DONE; side++) {
        if (patch->children[side] != NULL) {
            status = divide(maker, patch->children[side], cover, turn_end);
        }
    }
    return status;
}

JumpStatus cover_patch(PatchMaker *maker, Patch *patch, Cover *cover) {
    return divide(maker, patch, cover, cover->divisions + DIVISIONS_OF_A_TURN);
}

JumpStatus cover_piece(PatchMaker *maker, const Piece *piece, Cover *cover) {
    Patch *patch = NULL;
    PatchOutcome outcome = patch_of_piece(maker, piece, &patch);
    if (outcome != PATCH_MADE) {
        return outcome == PATCH_EMPTY ? JUMP_DONE : JUMP_TOO_FINE;
    }
    return cover_patch(maker, patch, cover);
}

void cover_clear(Cover *cover) {
    free((void *)cover->roots.items);
    free((void *)cover->open.items);
    *cover = (Cover){0};
}
