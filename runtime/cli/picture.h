// Foresees what the pictures of a run will need of the sets' shapes.
#ifndef NFL_PICTURE_H
#define NFL_PICTURE_H

#include "cli/outputs.h"

// For a run with this budget.
VerifyPicture picture_wish(const Outputs *outputs, const Plan *plan, double budget);

#endif
