// An argmax of a network's softmax is the argmax of its logits, whose differences are easy to
// bound.
#ifndef NFL_RANK_H
#define NFL_RANK_H

#include "lower/linear.h"

// Scores that are in the same order as these, ties included: the logits, where the scores are
// entries of one softmax that are all scaled and shifted alike, and otherwise the scores
// themselves.
const Linear *rank_scores(Graph *graph, const Linear *scores, int count);

#endif
