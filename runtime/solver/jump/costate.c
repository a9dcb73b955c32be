#include "solver/jump/costate.h"

#include "solver/jump/fan.h"

#include <stdlib.h>

void costate_read(const PatchMaker *maker, const Patch *patch, Pull *pull) {
    const Simplex *simplex = &maker->simplex;
    const Polytope *rows = &patch->rows;
    const Frame *frame = &patch->piece->frame;
    int n = frame->size;
    memset(pull->direction, 0, (size_t)n * sizeof *pull->direction);
    for (int k = 0; k < rows->dimension; k++) {
        int j = simplex->basis[k];
        for (ptrdiff_t z = 0; z < frame->rank && j >= 0 && patch->origins[j] != PATCH_ROW_IS_CUT;
             z++) {
            pull->direction[z] += simplex->duals[k] * rows->coef[z * rows->stride + j];
        }
    }
    for (int i = 0; i < n; i++) {
        double x = frame->centre[i];
        for (int z = 0; z < frame->rank; z++) {
            x += frame->axes[i * n + z] * (patch->middle[z] + patch->radius[z] * simplex->point[z]);
        }
        pull->contact[i] = x;
    }
    pull->piece =
        frame->rank > 1 && fan_normalise(pull->direction, frame->rank) ? patch->piece : NULL;
}

// By piece, and then in the order of their making.
static int by_piece(const void *a, const void *b) {
    const Pull *x = a;
    const Pull *y = b;
    if (x->piece != y->piece) {
        return (uintptr_t)x->piece < (uintptr_t)y->piece ? -1 : 1;
    }
    return x->direction < y->direction ? -1 : 1;
}

// Appends what is left of some pulls on one piece. False without room.
static bool gather_on_piece(PatchMaker *maker, Pull *pulls, int count, double square_angle,
                            Costates *costates) {
    const Frame *frame = &pulls->piece->frame;
    size_t n = (size_t)frame->size;
    Fan fan;
    bump_rewind(maker->memory);
    if (!fan_init(&fan, &maker->simplex, frame->rank, count, maker->memory)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        if (fan_offer(&fan, pulls[i].direction, square_angle)) {
            pulls[fan.rows.count - 1] = pulls[i];
        }
    }
    fan_sort(&fan);
    for (int j = 0; j < fan.rows.count; j++) {
        const Pull *pull = &pulls[fan.order[j].index];
        size_t place = (size_t)costates->count++ * n;
        frame_push(frame, pull->direction, costates->normals + place);
        memcpy(costates->contacts + place, pull->contact, n * sizeof(double));
    }
    return true;
}

Costates *costate_gather(PatchMaker *maker, Pull *pulls, int count, double square_angle) {
    size_t doubles = (size_t)count * (size_t)maker->pass->program->carried;
    size_t bytes = sizeof(Costates) + 2 * doubles * sizeof(double);
    Costates *costates = malloc(bytes);
    if (costates == NULL) {
        return NULL;
    }
    double *store = (double *)(costates + 1);
    *costates = (Costates){0, store, store + doubles, bytes};
    qsort(pulls, (size_t)count, sizeof *pulls, by_piece);
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && pulls[end].piece == pulls[first].piece) {
            end++;
        }
        if (pulls[first].piece != NULL &&
            !gather_on_piece(maker, pulls + first, end - first, square_angle, costates)) {
            free(costates);
            return NULL;
        }
    }
    return costates;
}
