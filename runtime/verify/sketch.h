// The shapes for pictures, which are drawn once the search is over. Only the end of a jump is a
// set, so they come from marches of their own that jump one step at a time, but for the steps at
// which the search's marches have landed. Each set is narrowed to the proven box. No finding
// changes.
#ifndef NFL_SKETCH_H
#define NFL_SKETCH_H

#include "shape/shapes.h"
#include "verify/march.h"

// Draws ever finer shapes, by the mode states that they already name, for a share of the time left.
// The states with a bit in `favoured` are sure to get planes. Where time or memory is short, or the
// sets blow up, the shapes end early or there are none. The program must allow jumps. The march is
// private afterwards.
void sketch_draw(Shapes *shapes, March *march, uint32_t favoured, Deadline deadline);

#endif
