// The loop of the containment tests: seeded trials on each kernel, with numbers made to round
// badly.
#ifndef NFL_TRIAL_H
#define NFL_TRIAL_H

#include "exact.h"
#include "numeric/kernel.h"
#include "support/block.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

typedef enum {
    TRIAL_PLAIN,
    TRIAL_SCALED,     // sizes from 1e-8 to 1e8, and some zeros
    TRIAL_LOSSY,      // a one, and then terms that are each lost when they are added to it
    TRIAL_CANCELLING, // large terms of either sign that differ only in their last digits
    TRIAL_UNDERFLOW,  // every product of two is subnormal, or less
    TRIAL_STYLES,
} TrialStyle;

typedef struct {
    const Kernel *kernel;
    TrialStyle style;
    uint64_t seed;
    Blocks blocks; // freed after the trial, as are its exact numbers
} Trial;

// Runs `check` that many times, in each style by turns. `state` is from trial_on_each_kernel.
void trial_repeat(void **state, int count, void (*check)(Trial *));

// Runs the tests once for each kernel that this processor has, with the kernel as their state.
// Gives the number that failed.
int trial_on_each_kernel(const struct CMUnitTest *tests, size_t count);

// A whole number from 0 to count - 1, and 1 or -1.
int trial_below(Trial *trial, int count);
double trial_sign(Trial *trial);

// The terms of a sum in the trial's style, in a new row that is padded with zeros.
double *trial_terms(Trial *trial, int count);

// A number by which terms can be multiplied and keep their style, and one that is not negative.
double trial_factor(Trial *trial);
double trial_radius(Trial *trial);

// A form of such terms, over variables with these radii. Half of them have no error.
Form trial_form(Trial *trial, const double *radius, int count);

#endif
