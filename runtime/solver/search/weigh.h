// Turns what is wanted of a query into a target, a slack and a weight for each objective.
#ifndef NFL_WEIGH_H
#define NFL_WEIGH_H

#include "solver/search/query.h"

// Weighs for the query's present aim and limit, and reorders its cells. No worker may be busy.
void weigh_query(Query *query, const QueryWants *wants);

#endif
