// An argmax of a softmax is the argmax of its logits, whose differences are easy to
// bound.
#ifndef NFL_RANK_H
#define NFL_RANK_H

#include "lower/linear.h"

// Scores that are in the same order as these, ties included: the logits, where the scores are
// entries of one softmax that are all scaled and shifted alike, and otherwise the scores
// themselves.
const Linear *rank_scores(Graph *graph, const Linear *scores, int count);

// Records that these are the softmax of those logits.
void rank_note(Graph *graph, const Linear *softmax, const Linear *logits, int count);

#endif
