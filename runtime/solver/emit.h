// Writes a query as a MILP that other solvers can read.
#ifndef NFL_EMIT_H
#define NFL_EMIT_H

#include "solver/search/query.h"

// Writes query_NUMBER.lp, in lp_solve's LP format, and query_NUMBER.mps, in free MPS, to the
// folder. Their columns x<i>_<t> are the states, and they minimise the first of those at the last
// step.
bool emit_query(Worker *worker, const Query *query, const char *folder, int number, Error *error);

#endif
