// Between the findings and a tree: where its query starts, what is wanted of it, and its tube.
#ifndef NFL_TREE_H
#define NFL_TREE_H

#include "solver/search/query.h"
#include "verify/findings.h"

// A zeroed one may be cleared.
typedef struct {
    Query query;
    Findings *findings;
    bool *open;       // see QueryWants
    bool outputs_lag; // likewise
} Tree;

// Opens a query from the findings' box at step `start`. False where memory ran out; the tree needs
// tree_clear either way.
bool tree_open(Tree *tree, Findings *findings, QuerySettings settings, int start, int depth);

void tree_clear(Tree *tree);

// Tells the query what the findings still lack, for this aim.
void tree_aim(Tree *tree, QueryAim aim);

// Sets and specs take turns while both have work. False where neither has.
bool tree_take_turns(Tree *tree);

// Publishes the query's tube. No worker may be busy.
void tree_publish(Tree *tree);

// Notes where each undecided spec is furthest from a proof. For a query from step 0.
void tree_locate_stuck(const Tree *tree);

#endif
