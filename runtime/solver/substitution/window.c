// Backward substitution of all carried variables at once, as in crown_simd.c, but with nothing
// taken out of step 0.
#include "solver/substitution/window.h"

void window_init(Window *window, Blocks *blocks, const Kernel *kernel, int width) {
    size_t rows = (size_t)WINDOW_MAX_CARRIED * (size_t)width;
    *window = (Window){.kernel = kernel,
                       .width = width,
                       .radius = BLOCK_TAKE(blocks, width, double),
                       .rows = BLOCK_TAKE(blocks, rows, double),
                       .sizes = BLOCK_TAKE(blocks, WINDOW_MAX_CARRIED, double),
                       .work = BLOCK_TAKE(blocks, WINDOW_MAX_CARRIED, double)};
}

// Rewrites a late carried variable, which is in those of the step after `t`, in the variables of
// that step. Unless it is step 0, all but its carried variables go to the rest.
static void substitute(Window *window, int variable, int t) {
    const Tape *tape = window->tape;
    const TapeStep *step = &tape->steps[t];
    double *row = window->rows + (ptrdiff_t)variable * window->width;
    double *weights = memcpy(window->work, row, (size_t)tape->carried * sizeof *row);
    double rest = 0;
    double size = 0;
    memset(row, 0, (size_t)form_padded(step->count) * sizeof *row);
    for (int i = 0; i < tape->carried; i++) {
        const Form *next = &step->next[i];
        window->kernel->add_scaled(row, weights[i], next->coef, form_padded(next->count));
        rest += fabs(weights[i]) * (fabs(next->centre) + next->error);
        size += fabs(weights[i]) * next->size;
    }
    for (int s = tape->carried; s < step->count && t > 0; s++) {
        rest += fabs(row[s]) * tape->variables[step->first + s].radius;
    }
    // A coefficient is a sum over the carried variables, and the rest one over all of them.
    rest += round_slack(size, tape->carried + step->count + 1);
    double *radius = &window->radius[window->late + variable];
    *radius = round_add_up(*radius, rest);
    window->sizes[variable] = size + *radius;
}

bool window_open(Window *window, const Tape *tape, int step) {
    window->tape = tape;
    window->step = step;
    window->late = step > 0 ? tape->steps[0].count : 0;
    window->count = window->late + tape->steps[step].count;
    bool fits =
        window->count <= window->width && (step == 0 || tape->carried <= WINDOW_MAX_CARRIED);
    for (int t = 1; t < step; t++) {
        fits &= tape->steps[t].count <= window->width;
    }
    for (int v = 0; fits && v < window->width; v++) {
        window->radius[v] = v < window->count ? window_variable(window, v)->radius : 0;
    }
    for (int i = 0; fits && step > 0 && i < tape->carried; i++) {
        double *row = window->rows + (ptrdiff_t)i * window->width;
        memset(row, 0, (size_t)tape->carried * sizeof *row);
        row[i] = 1;
        window->radius[window->late + i] = 0;
        for (int t = step - 1; t >= 0 && fits; t--) {
            substitute(window, i, t);
            fits = window->sizes[i] < ROUND_HUGE;
        }
    }
    return fits;
}

Form window_form(const Window *window, int step, const Form *form, double *row) {
    Form whole = *form;
    int first = step > 0 ? window->late : 0;
    whole.coef = memset(row, 0, (size_t)form_padded(window->count) * sizeof *row);
    whole.count = window->count;
    for (int i = 0; step > 0 && i < window->tape->carried && i < form->count; i++) {
        window->kernel->add_scaled(row, form->coef[i], window->rows + (ptrdiff_t)i * window->width,
                                   form_padded(window->late));
        whole.size += fabs(form->coef[i]) * window->sizes[i];
    }
    for (int s = 0; s < form->count; s++) {
        row[first + s] = form->coef[s];
    }
    if (step > 0) {
        double slack = round_slack(whole.size, window->tape->carried);
        whole.error += slack;
        whole.size += slack;
    }
    return whole;
}
