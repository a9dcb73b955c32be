// What can be said of a network's value whatever the inputs are, by interval arithmetic and flags
// that pass from operands to results. It spares checks at run time, and steers between formulas.
#ifndef NFL_FACTS_H
#define NFL_FACTS_H

#include "network/network.h"
#include "numeric/interval.h"

// A value as the file wrote it, before its node merged it with the scalings of its operands.
typedef struct {
    PlanTerm terms[2];
    int count; // 0 if it was not written as such a sum
    Ball offset;
} Recipe;

typedef struct {
    Interval range; // holds the value wherever it is defined
    int node;       // the one that defines it, or -1 for an input
    bool varies;    // it depends on an input
    bool partial;   // it may be undefined
    bool whole;
    bool
        vast; // it may hold a constant of the size that masks use, which swamps what is added to it
    int terms; // the length of the sum of products that it ends, or 0
    NetworkRank rank;
    Recipe recipe;
} Facts;

Facts facts_of_constant(Ball number);

// Fills in the facts of the values that the network's last node defines.
void facts_derive(const Network *network, Facts *facts);

#endif
