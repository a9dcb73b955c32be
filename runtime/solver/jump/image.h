// The pass over one patch, and the choice of how to divide it.
#ifndef NFL_IMAGE_H
#define NFL_IMAGE_H

#include "solver/jump/patch.h"

// The most margins that a pass gives a patch.
int image_most_margins(const PatchMaker *maker, const Patch *patch);

// The most that image_compute takes of the maker's memory.
size_t image_bytes(const PatchMaker *maker, int margins);

// Fills in all that follows from the patch's box and decisions, but adds no rows. False where the
// patch has no run.
bool image_compute(PatchMaker *maker, Patch *patch);

// Appends a margin for each side of the clip that the patch's end crosses, and narrows that end.
// False where nothing is left of it.
bool image_clip(PatchMaker *maker, Patch *patch);

// Appends a margin that is yet to be set.
TaylorModel *image_add_margin(PatchMaker *maker, Patch *patch);

#endif
