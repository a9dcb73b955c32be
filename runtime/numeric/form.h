// Affine forms over the variables of one step.
#ifndef NFL_FORM_H
#define NFL_FORM_H

#include "numeric/interval.h"

// Rows of doubles are aligned to, and padded with zeros to, this many entries.
enum { FORM_PADDING = 8 };

// The value is within `error` of centre + the sum of coef[s] * v[s], where each variable v[s] is
// within its own radius of zero. A form with an infinite error says nothing.
typedef struct {
    const double *coef;
    int count;
    double centre;
    double error;
    double size; // at least |centre| + error + the sum of |coef[s]| * radius[s], but for rounding
} Form;

#define FORM_NONE ((Form){.error = INFINITY, .size = INFINITY})

static inline bool form_is_usable(const Form *form) {
    return form->size < ROUND_HUGE;
}

static inline int form_padded(int count) {
    return (count + FORM_PADDING - 1) & -FORM_PADDING;
}

static inline double form_coef(const Form *form, int variable) {
    return variable < form->count ? form->coef[variable] : 0;
}

// The form that knows only a range. Where it is usable, so is that of every part of the range.
static inline Form form_of_range(Interval range) {
    if (!(fabs(range.lo) < ROUND_HUGE / 2 && fabs(range.hi) < ROUND_HUGE / 2)) {
        return FORM_NONE;
    }
    double centre = interval_middle(range);
    double error = interval_radius_about(range, centre);
    return (Form){.centre = centre, .error = error, .size = fabs(centre) + error};
}

#endif
