// A variable's column, which has its coefficient in each form, is sketched by a few random sums
// over the forms. Parallel columns have parallel sketches. No bound rests on that: condense_form
// pays for whatever the places and shares leave out.
#include "solver/substitution/condense.h"

#include "support/random.h"

#include <stdlib.h>

enum { SKETCHES = 6 };

// Two columns share a place where the squared sine of their angle is below this.
#define PARALLEL 1e-4

// A variable of less importance than this is only rounding.
#define NEGLIGIBLE 1e-13

void condense_init(Condenser *condenser, Blocks *blocks, const Kernel *kernel, int width) {
    *condenser = (Condenser){.kernel = kernel,
                             .importance = BLOCK_TAKE(blocks, width, double),
                             .ranks = BLOCK_TAKE(blocks, width, CondenseRank),
                             .place = BLOCK_TAKE(blocks, width, int),
                             .share = BLOCK_TAKE(blocks, width, double),
                             .mixing = BLOCK_TAKE(blocks, SKETCHES * QCQP_MAX_FACTORS, double),
                             .sketch = BLOCK_TAKE(blocks, SKETCHES * width, double)};
}

static int compare_ranks(const void *left, const void *right) {
    const CondenseRank *a = left;
    const CondenseRank *b = right;
    if (a->importance == b->importance) {
        return a->variable - b->variable;
    }
    return a->importance > b->importance ? -1 : 1;
}

// Sums of the forms' rows, each with a row of weights.
static KernelProduct mix(const CondenseForms *forms, const double *weights, int sums, double *out) {
    return (KernelProduct){.left = weights,
                           .left_row = forms->count,
                           .left_column = 1,
                           .rows = sums,
                           .depth = forms->count,
                           .right = forms->rows,
                           .right_row = forms->width,
                           .width = form_padded(forms->variables),
                           .out = out,
                           .out_row = forms->width};
}

void condense_rank(Condenser *condenser, const CondenseForms *forms) {
    double *importance = condenser->importance;
    KernelProduct product = mix(forms, forms->influence, 1, importance);
    condenser->kernel->multiply_abs(&product);
    for (int v = 0; v < forms->variables; v++) {
        importance[v] = fmax(importance[v] * forms->radius[v], 0); // never NaN
        condenser->ranks[v] = (CondenseRank){importance[v], v};
    }
    qsort(condenser->ranks, (size_t)forms->variables, sizeof(CondenseRank), compare_ranks);
}

static double sketch_dot(const Condenser *condenser, const CondenseForms *forms, int a, int b) {
    double sum = 0;
    for (ptrdiff_t k = 0; k < SKETCHES; k++) {
        sum += condenser->sketch[k * forms->width + a] * condenser->sketch[k * forms->width + b];
    }
    return sum;
}

// Gives the variable the place of a leader whose column is parallel to its own, if there is one.
static void join(Condenser *condenser, const CondenseForms *forms, const int *leaders, int places,
                 int v) {
    double own = sketch_dot(condenser, forms, v, v);
    for (int p = 0; p < places && condenser->place[v] < 0; p++) {
        int leader = leaders[p];
        double along = leader >= 0 ? sketch_dot(condenser, forms, v, leader) : 0;
        if (along != 0 &&
            along * along > (1 - PARALLEL) * own * sketch_dot(condenser, forms, leader, leader)) {
            condenser->place[v] = p;
            condenser->share[v] = along / sketch_dot(condenser, forms, leader, leader) *
                                  forms->radius[v] / forms->radius[leader];
        }
    }
}

// Scales the shares of each place that has several.
static void normalise(Condenser *condenser, int variables) {
    double totals[QCQP_MAX_ORDER] = {0};
    for (int v = 0; v < variables; v++) {
        int p = condenser->place[v];
        if (p >= 0) {
            totals[p] = round_add_up(totals[p], fabs(condenser->share[v]));
        }
    }
    for (int v = 0; v < variables; v++) {
        int p = condenser->place[v];
        if (p >= 0 && totals[p] != 1) {
            condenser->share[v] /= round_sum_up(totals[p], 1);
        }
    }
}

int condense_place(Condenser *condenser, const CondenseForms *forms, const bool *apart,
                   double least) {
    Random random = {1};
    for (int i = 0; i < SKETCHES * forms->count; i++) {
        condenser->mixing[i] = (random_share(&random) - 0.5) * forms->influence[i % forms->count];
    }
    KernelProduct product = mix(forms, condenser->mixing, SKETCHES, condenser->sketch);
    condenser->kernel->multiply(&product);
    int leaders[QCQP_MAX_ORDER]; // the first variable of each place, or -1 if it is apart
    int places = 0;
    for (int r = 0; r < forms->variables; r++) {
        int v = condenser->ranks[r].variable;
        condenser->place[v] = -1;
        condenser->share[v] = 1;
        if (condenser->importance[v] < NEGLIGIBLE) {
            continue;
        }
        if (!apart[v]) {
            join(condenser, forms, leaders, places, v);
        }
        if (condenser->place[v] < 0 && places < QCQP_MAX_ORDER - 1 &&
            (apart[v] || condenser->importance[v] >= least)) {
            leaders[places] = apart[v] ? -1 : v;
            condenser->place[v] = places++;
        }
    }
    normalise(condenser, forms->variables);
    return places;
}

// With t = coef * radius and u = v / radius, the sum of t u over a place is its row's entry times
// the place's variable, plus the sum of (t - share * entry) u. That holds for any entry.
int condense_form(const Condenser *condenser, const double *radius, const Form *form,
                  Qcqp *problem) {
    double row[QCQP_MAX_ORDER] = {0};
    for (int v = 0; v < form->count; v++) {
        if (condenser->place[v] >= 0) {
            row[condenser->place[v]] += copysign(radius[v], condenser->share[v]) * form->coef[v];
        }
    }
    double error = form->error;
    for (int v = 0; v < form->count; v++) {
        double kept = condenser->place[v] >= 0 ? condenser->share[v] * row[condenser->place[v]] : 0;
        error += fabs(form->coef[v] * radius[v] - kept);
    }
    row[qcqp_one(problem)] = form->centre;
    // The error is a sum of two products for each variable, and those of each kind are within the
    // form's size.
    return qcqp_add_factor(problem, row, error + round_slack(2 * form->size, form->count + 2));
}
