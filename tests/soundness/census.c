// Linked into a copy of nflrun in front of jump_run, so that a test can tell what it has covered.
// With NFL_CENSUS naming a file, each jump that succeeds appends the kinds of set that it began in.
#include "solver/jump/jump.h"

#include <stdio.h>
#include <stdlib.h>

static bool is_point(Interval side) {
    return side.lo == side.hi;
}

static void note_piece(FILE *file, const Piece *piece) {
    (void)fputs(piece->facet_count > 0 ? "a polytope\n" : "a box\n", file);
    if (piece->zonotope.centre != NULL) {
        (void)fputs("a zonotope\n", file);
    }
    if (piece->facet_count > 0 && piece->frame.rank < piece->size) {
        (void)fputs("a flat polytope\n", file);
    }
    for (int s = 0; s < piece->spec_count; s++) {
        if (piece->unmet[s] <= 0) {
            (void)fputs("a goal that was met\n", file);
        }
    }
}

static void note_neighbours(FILE *file, const Piece *a, const Piece *b) {
    for (int i = 0; i < a->size; i++) {
        if (is_point(a->box[i]) && is_point(b->box[i]) && a->box[i].lo != b->box[i].lo) {
            (void)fputs("several modes\n", file);
        } else if (!is_point(a->box[i]) && a->box[i].hi == b->box[i].lo) {
            (void)fputs("a wall\n", file);
        }
    }
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
JumpOutcome __real_jump_run(Jumper *jumper, const JumpRequest *request, double *tube);
JumpOutcome __wrap_jump_run(Jumper *jumper, const JumpRequest *request, double *tube);

JumpOutcome __wrap_jump_run(Jumper *jumper, const JumpRequest *request, double *tube) {
    JumpOutcome outcome = __real_jump_run(jumper, request, tube);
    const char *path = getenv("NFL_CENSUS");
    FILE *file = path != NULL && outcome.status == JUMP_DONE ? fopen(path, "a") : NULL;
    if (file == NULL) {
        return outcome;
    }
    const Union *from = request->from;
    for (int p = 0; p < from->count && request->start > 0; p++) {
        note_piece(file, from->pieces[p]);
        if (p > 0) {
            note_neighbours(file, from->pieces[p - 1], from->pieces[p]);
        }
    }
    (void)fclose(file);
    return outcome;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
