// Differential inequalities on the faces of the set's box, in the manner of Müller's theorem. A
// linear inclusion cannot tell on which side of a jump a face is, and so is slow to draw in a set
// that slides.
#ifndef NFL_FACE_H
#define NFL_FACE_H

#include "solver/flow/substep.h"

// Narrows the box at the end of a valid substep. `ranges` has room for the field's values.
void face_narrow(Substep *substep, Interval *ranges);

#endif
