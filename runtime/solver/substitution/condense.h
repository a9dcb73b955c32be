// Fits forms over many variables into the few of a quadratic program. Symbols that move all forms
// in the same proportions, as those behind one input of a network do, share a variable. Those that
// matter least go into the forms' errors.
#ifndef NFL_CONDENSE_H
#define NFL_CONDENSE_H

#include "numeric/qcqp.h"

// Forms over the same variables, with their coefficients in rows that lie `width` apart.
typedef struct {
    const double *rows;
    int width;
    int count;
    const double *influence; // what a unit of each form matters
    const double *radius;    // of each variable
    int variables;
} CondenseForms;

typedef struct {
    double importance;
    int variable;
} CondenseRank;

// Variable p of the program is the sum of share[v] * v / radius[v] over all v whose place is p. The
// sizes of those shares add up to at most one.
typedef struct {
    const Kernel *kernel;
    double *importance;  // of each variable, across its radius
    CondenseRank *ranks; // the variables, the most important first
    int *place;          // or -1
    double *share;
    double *mixing;
    double *sketch;
} Condenser;

// For at most `width` variables, which is padded, and QCQP_MAX_FACTORS forms.
void condense_init(Condenser *condenser, Blocks *blocks, const Kernel *kernel, int width);

// Sets the importances and the ranks.
void condense_rank(Condenser *condenser, const CondenseForms *forms);

// Places the ranked variables, and gives the number of places. One that is `apart` shares none. Any
// other needs the importance `least` for a place of its own.
int condense_place(Condenser *condenser, const CondenseForms *forms, const bool *apart,
                   double least);

// Adds the form to a problem over the places, and gives its number as a factor.
int condense_form(const Condenser *condenser, const double *radius, const Form *form,
                  Qcqp *problem);

#endif
