// The entries of a cell, in a forward query.
#ifndef NFL_ENTRIES_H
#define NFL_ENTRIES_H

#include "solver/search/query.h"

// The last step that the query's present aim needs of the cell.
int entries_needed_depth(const Query *query, const Cell *cell);

// Lowers the entries to what the pass has seen, after adding one for each objective of the
// steps that the current cell had not reached before.
void entries_update(const Query *query, Hand *hand, const Pass *pass);

// Takes one of the cell's entries out of it, and lets its bound stand.
void entries_give_up(Query *query, Cell *cell, const CellEntry *entry);

// Lowers the tube to what the pass has seen, which must have covered every run of the query.
void entries_bound_tube(Query *query, const Pass *pass);

// The entry of the highest priority below `below`, among those up to a step; or NULL.
CellEntry *entries_top(const Query *query, const Cell *current, double below, int last_step);

// Adds the goals that bound an entry, and gives the chief one; NULL where it has none.
TapeGoal *entries_goal(const Query *query, Goals *goals, CellEntry entry);

// The same for the `most` highest entries up to a step. Gives the number of goals.
int entries_top_goals(const Query *query, const Cell *current, Goals *goals, TapeGoal **top,
                      int most, int last_step);

// Whether the entry is for a literal with several open comparisons.
bool entries_is_joint(const Query *query, const Pass *pass, CellEntry entry);

#endif
