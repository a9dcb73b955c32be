// Linear combinations of a pass's forms, with their rounding errors carried along.
#ifndef NFL_SUM_H
#define NFL_SUM_H

#include "solver/pass/pass.h"

typedef struct {
    Pass *pass;
    double *coef; // NULL once the sum has failed
    Form form;
    int terms; // the most that the centre, the error or a coefficient is a sum of
} Sum;

// A sum over the first `count` variables.
Sum sum_begin(Pass *pass, int count, Ball offset);

void sum_add(Sum *sum, Ball weight, const Form *form);

// Adds weight * (the symbol + its offset), to a sum with room for one variable more than there are.
void sum_add_symbol(Sum *sum, double weight, const TapeVariable *symbol);

// The form, which lasts until the step ends. It is not usable if a term was not, or is too large.
Form sum_end(Sum *sum);

// a * x + b * y
Form sum_pair(Pass *pass, double a, const Form *x, double b, const Form *y);

// base + weight * (slope * argument + offset + the symbol). The base may be NULL.
Form sum_relaxed(Pass *pass, const Form *base, double weight, const TapeVariable *symbol);

// slope * along + some member of the band, whose width is blamed on what moves a and b.
Form sum_banded(Pass *pass, double slope, const Form *along, Interval band, const Form *a,
                const Form *b);

#endif
