#include "numeric/zonotope.h"

#include <stdlib.h>

// A loose part grows like an interval, so it becomes a generator before it matters.
#define LOOSE_SHARE 1e-6

enum { MOST_GENERATORS = 512, RECENT_GENERATORS = 2 };

void zonotope_init(Zonotope *zonotope, Blocks *blocks, const Kernel *kernel, int dimension) {
    int wanted = 32 + 8 * dimension;
    int limit = form_padded(wanted < MOST_GENERATORS ? wanted : MOST_GENERATORS + dimension);
    int stride = form_padded(2 * limit + dimension);
    *zonotope = (Zonotope){
        .kernel = kernel,
        .dimension = dimension,
        .limit = limit,
        .stride = stride,
        .generators = BLOCK_TAKE(blocks, dimension * stride, double),
        .spare = BLOCK_TAKE(blocks, dimension * stride, double),
        .loose = BLOCK_TAKE(blocks, dimension, double),
        .radius = BLOCK_TAKE(blocks, dimension, double),
        .matrix = BLOCK_TAKE(blocks, dimension * dimension, double),
        .work = BLOCK_TAKE(blocks, 3 * stride + 3 * dimension, double),
    };
}

static double *row_of(const Zonotope *zonotope, int i) {
    return zonotope->generators + (ptrdiff_t)i * zonotope->stride;
}

static void append(Zonotope *zonotope, const double *generator) {
    for (int i = 0; i < zonotope->dimension; i++) {
        row_of(zonotope, i)[zonotope->count] = generator[i];
    }
    zonotope->count++;
}

static void pad(Zonotope *zonotope) {
    for (int i = 0; i < zonotope->dimension; i++) {
        for (int g = zonotope->count; g < form_padded(zonotope->count); g++) {
            row_of(zonotope, i)[g] = 0;
        }
    }
}

static void append_axis(Zonotope *zonotope, int axis, double length) {
    for (int i = 0; i < zonotope->dimension; i++) {
        row_of(zonotope, i)[zonotope->count] = i == axis ? length : 0;
    }
    zonotope->count++;
}

void zonotope_set_box(Zonotope *zonotope, const double *radius) {
    zonotope->count = 0;
    for (int i = 0; i < zonotope->dimension; i++) {
        zonotope->loose[i] = 0;
        zonotope->radius[i] = radius[i];
        if (radius[i] > 0) {
            append_axis(zonotope, i, radius[i]);
        }
    }
    pad(zonotope);
}

double zonotope_spread(const Zonotope *zonotope, const double *coef, int count) {
    return zonotope->kernel->abs_sum(&(KernelProduct){
        .left = coef,
        .depth = count < zonotope->dimension ? count : zonotope->dimension,
        .right = zonotope->generators,
        .right_row = zonotope->stride,
        .width = form_padded(zonotope->count),
    });
}

// Lengthens generator g to cover `generator` = ratio * g + rest, and leaves the rest loose.
static void absorb(Zonotope *zonotope, int g, const double *generator, double ratio) {
    for (int i = 0; i < zonotope->dimension; i++) {
        double *entry = &row_of(zonotope, i)[g];
        double rest = fabs(generator[i] - ratio * *entry);
        *entry *= 1 + fabs(ratio);
        zonotope->loose[i] += rest + 4 * ROUND_UNIT * (fabs(*entry) + rest);
    }
}

// The symbols of a network with one output all point the same way, and merge without loss.
static bool absorb_parallel(Zonotope *zonotope, const double *generator, int lead, int oldest) {
    for (int g = zonotope->count - 1; g >= oldest && g >= zonotope->count - RECENT_GENERATORS;
         g--) {
        double ratio = generator[lead] / row_of(zonotope, lead)[g];
        bool parallel = fabs(ratio) < 1e30;
        for (int i = 0; i < zonotope->dimension && parallel; i++) {
            parallel =
                fabs(generator[i] - ratio * row_of(zonotope, i)[g]) <= 1e-9 * fabs(generator[i]);
        }
        if (parallel) {
            absorb(zonotope, g, generator, ratio);
            return true;
        }
    }
    return false;
}

static int compare_descending(const void *a, const void *b) {
    double x = *(const double *)a;
    double y = *(const double *)b;
    return (x < y) - (x > y);
}

// Keeps the `keep` longest generators, and lets the best aligned of them absorb each other one.
// Lengths and angles are measured with each variable scaled to its radius.
static void reduce(Zonotope *zonotope, int keep) {
    int dimension = zonotope->dimension;
    int count = zonotope->count;
    double *length = zonotope->work;
    double *dots = length + zonotope->stride;
    double *inverse = dots + zonotope->stride;
    double *generator = inverse + zonotope->stride + dimension;
    double *weighted = generator + dimension;
    memset(length, 0, (size_t)count * sizeof *length);
    for (int i = 0; i < dimension; i++) {
        double scale = 1 / zonotope->radius[i];
        for (int g = 0; g < count; g++) {
            double entry = row_of(zonotope, i)[g] * scale;
            length[g] += entry * entry;
        }
    }
    memcpy(dots, length, (size_t)count * sizeof *dots);
    qsort(dots, (size_t)count, sizeof *dots, compare_descending);
    double shortest = dots[keep];
    double *old = zonotope->generators;
    zonotope->generators = zonotope->spare;
    zonotope->spare = old;
    zonotope->count = 0;
    for (int round = 0; round < 2; round++) {
        for (int g = 0; g < count; g++) {
            if ((length[g] > shortest) != (round == 0)) {
                continue;
            }
            for (int i = 0; i < dimension; i++) {
                generator[i] = old[(ptrdiff_t)i * zonotope->stride + g];
                weighted[i] = generator[i] / zonotope->radius[i] / zonotope->radius[i];
            }
            if (round == 0) {
                inverse[zonotope->count] = 1 / length[g];
                append(zonotope, generator);
                continue;
            }
            zonotope->kernel->multiply(&(KernelProduct){weighted, 0, 1, 1, NULL, dimension,
                                                        zonotope->generators, zonotope->stride,
                                                        form_padded(zonotope->count), dots, 0});
            int best = 0;
            double most = 0.5 * length[g];
            double ratio = 0;
            for (int h = 0; h < zonotope->count; h++) {
                if (dots[h] * dots[h] * inverse[h] > most) {
                    most = dots[h] * dots[h] * inverse[h];
                    best = h;
                    ratio = dots[h] * inverse[h];
                }
            }
            ratio = fabs(ratio) < 2 ? ratio : 0;
            inverse[best] /= (1 + fabs(ratio)) * (1 + fabs(ratio));
            absorb(zonotope, best, generator, ratio);
        }
        pad(zonotope);
    }
}

// Sets each radius from the generators and the loose part, which is a sum of `terms` terms.
static void measure(Zonotope *zonotope, int terms) {
    const double one = 1;
    pad(zonotope);
    for (int i = 0; i < zonotope->dimension; i++) {
        double spread = zonotope->kernel->abs_sum(&(KernelProduct){
            .left = &one,
            .depth = 1,
            .right = row_of(zonotope, i),
            .width = form_padded(zonotope->count),
        });
        zonotope->loose[i] = round_sum_up(zonotope->loose[i], terms);
        zonotope->radius[i] = round_sum_up(spread + zonotope->loose[i], zonotope->count + 1);
    }
}

// Maps the generators and the loose parts through the forms' first coefficients.
static void transform(Zonotope *zonotope, const Form *forms) {
    int dimension = zonotope->dimension;
    double *loose = zonotope->work;
    for (int i = 0; i < dimension; i++) {
        loose[i] = forms[i].error + round_slack(forms[i].size, dimension + 1);
        for (int k = 0; k < dimension; k++) {
            double entry = form_coef(&forms[i], k);
            zonotope->matrix[i * dimension + k] = entry;
            loose[i] += fabs(entry) * zonotope->loose[k];
        }
    }
    memcpy(zonotope->loose, loose, (size_t)dimension * sizeof *loose);
    double *old = zonotope->generators;
    zonotope->generators = zonotope->spare;
    zonotope->spare = old;
    zonotope->kernel->multiply(&(KernelProduct){
        zonotope->matrix, dimension, 1, dimension, NULL, dimension, old, zonotope->stride,
        form_padded(zonotope->count), zonotope->generators, zonotope->stride});
}

void zonotope_advance(Zonotope *zonotope, const Form *forms, const double *radius, int variables) {
    int dimension = zonotope->dimension;
    int terms = 4 * (variables + zonotope->stride);
    double *generator = zonotope->work + (ptrdiff_t)3 * zonotope->stride;
    transform(zonotope, forms);
    int oldest = zonotope->count;
    for (int s = dimension; s < variables; s++) {
        if (zonotope->count >= 2 * zonotope->limit) {
            measure(zonotope, terms);
            reduce(zonotope, zonotope->limit);
            oldest = zonotope->count;
        }
        int lead = 0;
        for (int i = 0; i < dimension; i++) {
            generator[i] = form_coef(&forms[i], s) * radius[s];
            lead = fabs(generator[i]) > fabs(generator[lead]) ? i : lead;
        }
        if (generator[lead] != 0 && !absorb_parallel(zonotope, generator, lead, oldest)) {
            append(zonotope, generator);
        }
    }
    measure(zonotope, terms);
    if (zonotope->count > zonotope->limit + zonotope->limit / 2) {
        reduce(zonotope, zonotope->limit - dimension);
        measure(zonotope, terms);
    }
    for (int i = 0; i < dimension; i++) {
        if (zonotope->loose[i] > LOOSE_SHARE * zonotope->radius[i] + 1e3 * ROUND_TINY) {
            append_axis(zonotope, i, zonotope->loose[i]);
            zonotope->loose[i] = 0;
        }
    }
    pad(zonotope);
}
