// What scalar nodes and chains share: the ranges of forms, and the symbols that relax atoms.
#ifndef NFL_RELAX_H
#define NFL_RELAX_H

#include "solver/pass/pass.h"

// The terms in the range of a form with `count` coefficients. A product passes through a sum over
// the zonotope's dimension and then one over its generators, or else through the sum of the loose
// parts. Four additions then bring in the loose parts, the error, the slack and the centre.
static inline int relax_range_terms(const Pass *pass, int count) {
    return pass->set.dimension + pass->set.count + count + 4;
}

// The range of a form over the step's variables; unbounded unless the form is usable.
Interval relax_form_range(const Pass *pass, const Form *form);

// The value's range, narrowed by its form.
Interval relax_range(Pass *pass, int value);

// Narrows a value's range, and marks the pass empty where nothing is left.
void relax_narrow(Pass *pass, int value, Interval range);

// The part of a usable form's radius that does not come from the zonotope's generators.
double relax_loose_radius(const Pass *pass, const Form *form);

// Narrows ranges by backward substitution from their forms, if the pass does that and it can help.
void relax_tighten(Pass *pass, const Form *forms, Interval *ranges, int count);

// Whether relax_tighten would do anything.
bool relax_tightens(const Pass *pass);

// A zeroed row for `count` coefficients that lasts until the step ends, or NULL.
double *relax_take_row(Pass *pass, int count);

// Adds a symbol to the step, and gives its number.
int relax_add_symbol(Pass *pass, const TapeVariable *symbol);

// The symbol of max(left * a, a) over a range that holds zero, but for its argument.
TapeVariable relax_relu(double left, Interval range);

// The symbol of a smooth atom over a bounded range, but for its argument.
TapeVariable relax_curve(const Atom *atom, Interval range, Interval image);

#endif
