// Lowers checked statements to a model, and checks that they make a whole one.
#ifndef NFL_LOWER_H
#define NFL_LOWER_H

#include "lower/model.h"
#include "syntax/loader.h"

// The model is complete only if no error has been reported.
void lower_statements(Model *model, Loader *loader, int symbol_count);

#endif
