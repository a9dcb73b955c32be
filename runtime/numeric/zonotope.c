// A zonotope plus a box, {G e + d : |e| <= 1, |d| <= loose}, under affine maps.
//
// A step x' = A x + B s, with symbols |s| <= r, takes G to [A G, B diag(r)] and the box to
// |A| loose plus the forms' errors. Order reduction keeps the longest generators, as Girard's
// method does. It does not box each of the others whole, though: g = ratio * h + rest for the best
// aligned h that stays, so h grows by the factor 1 + |ratio| and only the rest joins the box.
#include "numeric/zonotope.h"

// A loose part grows like an interval, so it becomes a generator at this share of the radius,
// before it matters. One that is hardly more than the allowance for underflow never does.
#define LOOSE_SHARE 1e-6
#define LEAST_GENERATOR (1e3 * ROUND_TINY)

// Generators are parallel where no entry is further off than this share of itself, which leaves a
// rest far below LOOSE_SHARE. Past the ratio, the shorter one's entries may be mere underflow.
#define PARALLEL_TOLERANCE 1e-9
#define PARALLEL_MOST_RATIO 1e30

// A generator absorbs another only within 45 degrees of it (this is the cosine squared), where the
// rest is the smaller part. The one that stays is the longer, so a larger ratio than this is noise.
#define LEAST_ALIGNMENT 0.5
#define MOST_RATIO 2

enum {
    // A step costs dimension^2 for each generator, so their number stops growing at the cap.
    BASE_GENERATORS = 32,
    GENERATORS_PER_VARIABLE = 8,
    MOST_GENERATORS = 512,
    // A layer's symbols come in a row, so a new generator is compared with only the last few.
    RECENT_GENERATORS = 2,
};

void zonotope_init(Zonotope *zonotope, Blocks *blocks, const Kernel *kernel, int dimension) {
    int wanted = BASE_GENERATORS + GENERATORS_PER_VARIABLE * dimension;
    int limit = form_padded(wanted < MOST_GENERATORS ? wanted : MOST_GENERATORS + dimension);
    int stride = form_padded(2 * limit + dimension);
    *zonotope = (Zonotope){
        .kernel = kernel,
        .dimension = dimension,
        .limit = limit,
        .stride = stride,
        .generators = BLOCK_TAKE(blocks, dimension * stride, double),
        .loose = BLOCK_TAKE(blocks, dimension, double),
        .radius = BLOCK_TAKE(blocks, dimension, double),
    };
    zonotope->work = (ZonotopeWork){
        .generators = BLOCK_TAKE(blocks, dimension * stride, double),
        .loose = BLOCK_TAKE(blocks, dimension, double),
        .matrix = BLOCK_TAKE(blocks, dimension * dimension, double),
        .symbol = BLOCK_TAKE(blocks, dimension, double),
        .leaving = BLOCK_TAKE(blocks, dimension, double),
        .weighted = BLOCK_TAKE(blocks, dimension, double),
        .length = BLOCK_TAKE(blocks, stride, double),
        .bearing = BLOCK_TAKE(blocks, stride, double),
        .ranked = BLOCK_TAKE(blocks, stride, double),
        .dots = BLOCK_TAKE(blocks, stride, double),
        .inverse = BLOCK_TAKE(blocks, stride, double),
        .gone = BLOCK_TAKE(blocks, stride, bool),
        .by_bearing = BLOCK_TAKE(blocks, 2 * stride, int),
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
    zonotope->count = zonotope->tracked = zonotope->tracked_per_step = 0;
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

// Makes the other buffer the set's, and gives the generators as they were.
static const double *swap_generators(Zonotope *zonotope) {
    double *old = zonotope->generators;
    zonotope->generators = zonotope->work.generators;
    zonotope->work.generators = old;
    return old;
}

// Copies generator g out of either buffer, and gives the place of its largest entry.
static int take_out(Zonotope *zonotope, const double *generators, int g) {
    double *leaving = zonotope->work.leaving;
    int lead = 0;
    for (int i = 0; i < zonotope->dimension; i++) {
        leaving[i] = generators[(ptrdiff_t)i * zonotope->stride + g];
        lead = fabs(leaving[i]) > fabs(leaving[lead]) ? i : lead;
    }
    return lead;
}

// Lengthens generator g to cover `generator` = ratio * g + rest, and leaves the rest loose.
static void absorb(Zonotope *zonotope, int g, const double *generator, double ratio) {
    for (int i = 0; i < zonotope->dimension; i++) {
        double *entry = &row_of(zonotope, i)[g];
        double loose = zonotope->loose[i] + fabs(generator[i] - ratio * *entry);
        *entry *= 1 + fabs(ratio);
        // Three roundings are of the new entry's size: the product in the rest, the factor and the
        // lengthening. Three are of the loose part's: the difference and the two sums.
        zonotope->loose[i] = loose + 3 * ROUND_UNIT * (fabs(*entry) + loose);
    }
}

// Lets generator g absorb one that is parallel to it, which loses nothing. False if it is not.
static bool absorb_parallel(Zonotope *zonotope, int g, const double *generator, int lead) {
    double ratio = generator[lead] / row_of(zonotope, lead)[g];
    if (!(fabs(ratio) < PARALLEL_MOST_RATIO)) {
        return false;
    }
    for (int i = 0; i < zonotope->dimension; i++) {
        double rest = generator[i] - ratio * row_of(zonotope, i)[g];
        if (!(fabs(rest) <= PARALLEL_TOLERANCE * fabs(generator[i]))) {
            return false;
        }
    }
    absorb(zonotope, g, generator, ratio);
    return true;
}

// The symbols of a network with one output all point the same way. Generators before `oldest` are
// from earlier steps.
static bool absorb_into_recent(Zonotope *zonotope, const double *generator, int lead, int oldest) {
    for (int g = zonotope->count - 1; g >= oldest && g >= zonotope->count - RECENT_GENERATORS;
         g--) {
        if (absorb_parallel(zonotope, g, generator, lead)) {
            return true;
        }
    }
    return false;
}

// Sets each generator's length and bearing. The bearing is the squared cosine of its angle with a
// fixed direction that no model favours, and is cut to a float so that rounding seldom shows in it.
static void survey(Zonotope *zonotope) {
    double *length = zonotope->work.length;
    double *bearing = zonotope->work.bearing;
    size_t count = (size_t)zonotope->count;
    memset(length, 0, count * sizeof *length);
    memset(bearing, 0, (size_t)zonotope->stride * sizeof *bearing);
    for (int i = 0; i < zonotope->dimension; i++) {
        const double *row = row_of(zonotope, i);
        double scale = 1 / zonotope->radius[i];
        for (size_t g = 0; g < count; g++) {
            double entry = row[g] * scale;
            length[g] += entry * entry;
        }
        zonotope->kernel->add_scaled(bearing, scale / (i + M_PI), row, form_padded((int)count));
    }
    for (size_t g = 0; g < count; g++) {
        bearing[g] = (float)(bearing[g] * bearing[g] / (length[g] + DBL_MIN));
    }
}

// Lets the first of each family of parallel generators absorb the others. Else a disturbance that
// pushes the same way at every step would fill every place with copies of one direction.
static void merge_parallel(Zonotope *zonotope) {
    ZonotopeWork *work = &zonotope->work;
    uint32_t slots = 2 * (uint32_t)zonotope->count;
    memset(work->by_bearing, -1, slots * sizeof *work->by_bearing);
    for (int g = zonotope->tracked; g < zonotope->count; g++) {
        float bearing = (float)work->bearing[g];
        uint32_t hash = 0;
        memcpy(&hash, &bearing, sizeof hash);
        uint32_t slot = hash % slots;
        while (work->by_bearing[slot] >= 0 && work->bearing[work->by_bearing[slot]] != bearing) {
            slot = (slot + 1) % slots;
        }
        int first = work->by_bearing[slot];
        work->gone[g] = first >= 0 && absorb_parallel(zonotope, first, work->leaving,
                                                      take_out(zonotope, zonotope->generators, g));
        if (work->gone[g]) {
            double merged = sqrt(work->length[first]) + sqrt(work->length[g]);
            work->length[first] = merged * merged;
            work->length[g] = 0;
        } else {
            work->by_bearing[slot] = g;
        }
    }
}

// The value that would have place `rank` in descending order, by Hoare's selection. It shuffles.
static double select_descending(double *values, int count, int rank) {
    int lo = 0;
    int hi = count - 1;
    while (lo < hi) {
        double pivot = values[rank];
        int i = lo;
        int j = hi;
        while (i <= j) {
            while (values[i] > pivot) {
                i++;
            }
            while (values[j] < pivot) {
                j--;
            }
            if (i <= j) {
                double swapped = values[i];
                values[i++] = values[j];
                values[j--] = swapped;
            }
        }
        lo = j < rank ? i : lo;
        hi = i > rank ? j : hi;
    }
    return values[rank];
}

// Fills the empty set with the `keep` longest of the `count` old generators. Of those that tie for
// the last places, the first stay. One with no length never does.
static void keep_longest(Zonotope *zonotope, const double *old, int count, int keep) {
    ZonotopeWork *work = &zonotope->work;
    // A tracked generator stays whatever its length, and an inverse of zero lets it absorb nothing.
    for (int g = 0; g < zonotope->tracked; g++) {
        work->length[g] = INFINITY;
    }
    memcpy(work->ranked, work->length, (size_t)count * sizeof *work->ranked);
    double shortest = real_max(select_descending(work->ranked, count, keep - 1), DBL_MIN);
    int tied_places = keep;
    for (int g = 0; g < count; g++) {
        tied_places -= work->length[g] > shortest;
    }
    for (int g = 0; g < count && zonotope->count < keep; g++) {
        if (work->length[g] > shortest || (work->length[g] == shortest && tied_places-- > 0)) {
            take_out(zonotope, old, g);
            work->gone[g] = true;
            work->inverse[zonotope->count] = 1 / work->length[g];
            append(zonotope, work->leaving);
        }
    }
    if (zonotope->count == 0) { // absorbing takes a generator, even with a ratio of zero
        work->inverse[0] = 0;
        append_axis(zonotope, 0, 0);
    }
    pad(zonotope);
}

// Lets the best aligned generator absorb the one that is leaving, whose length is given.
static void absorb_into_nearest(Zonotope *zonotope, double length) {
    ZonotopeWork *work = &zonotope->work;
    for (int i = 0; i < zonotope->dimension; i++) {
        work->weighted[i] = work->leaving[i] / zonotope->radius[i] / zonotope->radius[i];
    }
    zonotope->kernel->multiply(&(KernelProduct){.left = work->weighted,
                                                .left_column = 1,
                                                .rows = 1,
                                                .depth = zonotope->dimension,
                                                .right = zonotope->generators,
                                                .right_row = zonotope->stride,
                                                .width = form_padded(zonotope->count),
                                                .out = work->dots});
    int best = zonotope->kernel->highest_square(
        work->dots, work->inverse, form_padded(zonotope->count), LEAST_ALIGNMENT * length);
    double ratio = best >= 0 ? work->dots[best] * work->inverse[best] : 0;
    if (!(fabs(ratio) < MOST_RATIO)) {
        ratio = 0;
    }
    best = best >= 0 ? best : 0;
    work->inverse[best] /= (1 + fabs(ratio)) * (1 + fabs(ratio));
    absorb(zonotope, best, work->leaving, ratio);
}

// Sets each radius: a sum of `count` entries and the loose part.
static void measure(Zonotope *zonotope) {
    const double one = 1;
    pad(zonotope);
    for (int i = 0; i < zonotope->dimension; i++) {
        double spread = zonotope->kernel->abs_sum(&(KernelProduct){
            .left = &one,
            .depth = 1,
            .right = row_of(zonotope, i),
            .width = form_padded(zonotope->count),
        });
        zonotope->radius[i] = round_sum_up(spread + zonotope->loose[i], zonotope->count + 1);
    }
}

void zonotope_load(Zonotope *zonotope, const double *generators, int stride, int count,
                   const double *loose) {
    zonotope->count = count;
    zonotope->tracked = zonotope->tracked_per_step = 0;
    for (int i = 0; i < zonotope->dimension; i++) {
        memcpy(row_of(zonotope, i), generators + (ptrdiff_t)i * stride,
               (size_t)count * sizeof *generators);
        zonotope->loose[i] = loose[i];
    }
    measure(zonotope);
}

void zonotope_set(Zonotope *zonotope, const double *generators, const double *loose, int tracked,
                  int tracked_per_step) {
    zonotope_load(zonotope, generators, zonotope->dimension, zonotope->dimension, loose);
    while (zonotope->count < tracked) {
        append_axis(zonotope, 0, 0);
    }
    pad(zonotope);
    zonotope->tracked = tracked;
    zonotope->tracked_per_step = tracked_per_step;
    zonotope->next_tracked = zonotope->dimension;
}

// Leaves at most `keep` generators, of more than that. Lengths and angles are measured with each
// variable scaled to its radius, so units do not matter. The radii are stale afterwards.
static void reduce(Zonotope *zonotope, int keep) {
    int count = zonotope->count;
    measure(zonotope);
    survey(zonotope);
    merge_parallel(zonotope);
    const double *old = swap_generators(zonotope);
    zonotope->count = 0;
    keep_longest(zonotope, old, count, keep);
    for (int g = 0; g < count; g++) {
        if (!zonotope->work.gone[g]) {
            take_out(zonotope, old, g);
            absorb_into_nearest(zonotope, zonotope->work.length[g]);
        }
    }
}

// Maps the generators and the loose parts through the forms' first coefficients.
static void transform(Zonotope *zonotope, const Form *forms) {
    int dimension = zonotope->dimension;
    ZonotopeWork *work = &zonotope->work;
    for (int i = 0; i < dimension; i++) {
        // A mapped entry is a sum of `dimension` products, a loose part has one term more, and a
        // symbol's entry is one product. Together their sizes are within the form's.
        double loose = forms[i].error + round_slack(forms[i].size, dimension + 1);
        for (int k = 0; k < dimension; k++) {
            double entry = form_coef(&forms[i], k);
            work->matrix[i * dimension + k] = entry;
            loose += fabs(entry) * zonotope->loose[k];
        }
        work->loose[i] = loose;
    }
    memcpy(zonotope->loose, work->loose, (size_t)dimension * sizeof *work->loose);
    const double *old = swap_generators(zonotope);
    zonotope->kernel->multiply(&(KernelProduct){.left = work->matrix,
                                                .left_row = dimension,
                                                .left_column = 1,
                                                .rows = dimension,
                                                .depth = dimension,
                                                .right = old,
                                                .right_row = zonotope->stride,
                                                .width = form_padded(zonotope->count),
                                                .out = zonotope->generators,
                                                .out_row = zonotope->stride});
}

// Adds a generator for each of the forms' later variables.
static void add_symbols(Zonotope *zonotope, const Form *forms, const double *radius,
                        int variables) {
    double *generator = zonotope->work.symbol;
    int oldest = zonotope->count;
    int s = zonotope->dimension;
    for (; s < zonotope->dimension + zonotope->tracked_per_step; s++, zonotope->next_tracked++) {
        for (int i = 0; i < zonotope->dimension; i++) {
            row_of(zonotope, i)[zonotope->next_tracked] = form_coef(&forms[i], s) * radius[s];
        }
    }
    for (; s < variables; s++) {
        if (zonotope->count >= 2 * zonotope->limit) {
            reduce(zonotope, zonotope->limit);
            oldest = zonotope->count;
        }
        int lead = 0;
        for (int i = 0; i < zonotope->dimension; i++) {
            generator[i] = form_coef(&forms[i], s) * radius[s];
            lead = fabs(generator[i]) > fabs(generator[lead]) ? i : lead;
        }
        if (generator[lead] != 0 && !absorb_into_recent(zonotope, generator, lead, oldest)) {
            append(zonotope, generator);
        }
    }
}

void zonotope_advance(Zonotope *zonotope, const Form *forms, const double *radius, int variables) {
    transform(zonotope, forms);
    add_symbols(zonotope, forms, radius, variables);
    // Waiting until the limit is well passed spreads a reduction's cost over several steps. It
    // leaves room for the generators that the loose parts then become.
    if (zonotope->count > zonotope->limit + zonotope->limit / 2) {
        reduce(zonotope, zonotope->limit - zonotope->dimension);
    }
    measure(zonotope);
    for (int i = 0; i < zonotope->dimension; i++) {
        if (zonotope->loose[i] > LOOSE_SHARE * zonotope->radius[i] + LEAST_GENERATOR) {
            append_axis(zonotope, i, zonotope->loose[i]);
            zonotope->loose[i] = 0;
        }
    }
    pad(zonotope);
}
