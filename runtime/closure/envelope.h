// Ranges that no run ever leaves, by interval arithmetic alone. They are seldom bounded, but they
// know that a clock is never negative, and so that its square root is defined.
#ifndef NFL_ENVELOPE_H
#define NFL_ENVELOPE_H

#include "numeric/interval.h"

typedef struct {
    int step;
    const Interval *box;    // holds the states and params at that step
    const Interval *limits; // hold the states there and at every later step; may be NULL
} EnvelopeStart;

// Sets a range for each value of the plan, which holds at every step and instant from the start
// on. It is undefined where the value may be, except that a state's is then entire.
void envelope_find(const Plan *plan, EnvelopeStart start, Interval *ranges);

#endif
