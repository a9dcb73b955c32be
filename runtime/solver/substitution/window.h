// The first step of a tape and one other, over one list of variables: those of step 0, and then
// those of the late step. Each carried variable of the late step is a form over those of step 0,
// plus a rest for all that came between. That rest takes its place in the list.
#ifndef NFL_WINDOW_H
#define NFL_WINDOW_H

#include "numeric/kernel.h"
#include "solver/substitution/tape.h"

// Opening a window costs the square of the carried variables for each variable on the tape.
enum { WINDOW_MAX_CARRIED = 32 };

typedef struct {
    const Kernel *kernel;
    int width; // of a row over the variables, and the most of them
    const Tape *tape;
    int step;
    int late; // where that step's variables begin; zero if it is step 0
    int count;
    double *radius;
    // For each carried variable of the late step:
    double *rows;  // its coefficients over step 0
    double *sizes; // as a form's
    double *work;
} Window;

// `width` is padded.
void window_init(Window *window, Blocks *blocks, const Kernel *kernel, int width);

// For a step that is on the tape. False where there are too many variables, or a number is too
// large.
bool window_open(Window *window, const Tape *tape, int step);

static inline const TapeVariable *window_variable(const Window *window, int variable) {
    int first =
        variable < window->late ? 0 : window->tape->steps[window->step].first - window->late;
    return &window->tape->variables[first + variable];
}

// A form over step 0 or the late step, as one over the window with its coefficients in `row`. It is
// not usable unless the form is.
Form window_form(const Window *window, int step, const Form *form, double *row);

#endif
