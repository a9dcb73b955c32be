// Local search for a run that breaks a spec.
#ifndef NFL_ASCENT_H
#define NFL_ASCENT_H

#include "solver/search/query.h"

// Takes gradient steps on the violation of an undecided spec, from its worst run or, with `afresh`,
// from a random one. The query has a real start and covers the spec.
void ascent_climb(Worker *worker, Query *query, int spec, bool afresh);

#endif
