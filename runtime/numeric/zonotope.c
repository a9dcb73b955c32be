// A zonotope plus a box, {G e + d : |e| <= 1, |d| <= loose}, under affine maps.
//
// A step x' = A x + B s, with symbols |s| <= r, takes G to [A G, B diag(r)] and the box to
// |A| loose plus the forms' errors. Order reduction does not box a generator whole, as Girard's
// method does: g = ratio * h + rest for the best aligned h that is longer, so h grows by the factor
// 1 + |ratio| and only the rest joins the box. The generators with the longest rests stay. Old ones
// are long, but the dynamics have turned them all one way, so they make room at little loss.
#include "numeric/zonotope.h"

// A loose part has no tie to the state, so a controller does not feed it back, and in an unstable
// plant even rounding grows as in the open loop. It becomes a generator at this share of the
// radius, before it matters. One that is hardly more than the allowance for underflow never does.
#define LOOSE_SHARE 1e-6
#define LEAST_GENERATOR (1e3 * ROUND_TINY)

// Generators are parallel where no entry is further off than this share of itself, which leaves a
// rest far below LOOSE_SHARE. Past the ratio, the shorter one's entries may be mere underflow.
#define PARALLEL_TOLERANCE 1e-9
#define PARALLEL_MOST_RATIO 1e30

// A generator absorbs another only within 45 degrees of it (this is the cosine squared), where the
// rest is the smaller part.
#define LEAST_ALIGNMENT 0.5

// A squared sine below this is lost in the search for partners.
#define LEAST_SINE 1e-9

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
        .scale = BLOCK_TAKE(blocks, dimension, double),
        .length = BLOCK_TAKE(blocks, stride, double),
        .bearing = BLOCK_TAKE(blocks, stride, double),
        .cosine = BLOCK_TAKE(blocks, stride, double),
        .loss = BLOCK_TAKE(blocks, stride, double),
        .keys = BLOCK_TAKE(blocks, stride, int64_t),
        .rank = BLOCK_TAKE(blocks, stride, int),
        .order = BLOCK_TAKE(blocks, stride, int),
        .partner = BLOCK_TAKE(blocks, stride, int),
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

// Copies generator g into `leaving`, and gives the place of its largest entry.
static int take_out(Zonotope *zonotope, int g) {
    double *leaving = zonotope->work.leaving;
    int lead = 0;
    for (int i = 0; i < zonotope->dimension; i++) {
        leaving[i] = row_of(zonotope, i)[g];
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
        double scale = zonotope->work.scale[i] = 1 / zonotope->radius[i];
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
        work->gone[g] =
            first >= 0 && absorb_parallel(zonotope, first, work->leaving, take_out(zonotope, g));
        if (work->gone[g]) {
            double merged = sqrt(work->length[first]) + sqrt(work->length[g]);
            work->length[first] = merged * merged;
            work->length[g] = 0;
        } else {
            work->by_bearing[slot] = g;
        }
    }
}

// Sets `rank` to the place of each value, none of them negative, in descending order. A key is the
// value's bits with its index for the lowest, so that no two tie.
static void rank_values(Zonotope *zonotope, const double *values, int count) {
    int64_t *keys = zonotope->work.keys;
    memcpy(keys, values, (size_t)count * sizeof *keys);
    for (int k = 0; k < count; k++) {
        keys[k] = (keys[k] | INT32_MAX) - k;
    }
    zonotope->kernel->rank(keys, count, zonotope->work.rank);
}

// Puts the untracked generators in `order`, the longest first. Gives how many have a length, and
// finds for each of those its partner and what absorbing it there would lose.
static int find_partners(Zonotope *zonotope) {
    ZonotopeWork *work = &zonotope->work;
    int untracked = zonotope->count - zonotope->tracked;
    int count = 0;
    rank_values(zonotope, work->length + zonotope->tracked, untracked);
    for (int k = 0; k < untracked; k++) {
        work->order[work->rank[k]] = zonotope->tracked + k;
    }
    for (; count < untracked && work->length[work->order[count]] > DBL_MIN; count++) {
        work->loss[count] = 1 / sqrt(work->length[work->order[count]]);
    }
    for (int i = 0; i < zonotope->dimension; i++) {
        const double *row = row_of(zonotope, i);
        double *units = work->generators + (ptrdiff_t)i * zonotope->stride;
        for (int p = 0; p < count; p++) {
            units[p] = row[work->order[p]] * work->scale[i] * work->loss[p];
        }
    }
    zonotope->kernel->nearest(&(KernelNearest){work->generators, zonotope->dimension,
                                               zonotope->stride, count, work->partner,
                                               work->cosine});
    for (int p = 0; p < count; p++) {
        work->loss[p] = work->length[work->order[p]] * real_max(1 - work->cosine[p], LEAST_SINE);
    }
    return count;
}

// Lets generator h absorb as much of g as it can, which is nothing if they are one.
static void dissolve(Zonotope *zonotope, int g, int h) {
    ZonotopeWork *work = &zonotope->work;
    double along = 0;
    double length = 0;
    for (int i = 0; i < zonotope->dimension; i++) {
        double entry = row_of(zonotope, i)[h] * work->scale[i];
        work->leaving[i] = row_of(zonotope, i)[g];
        along += work->leaving[i] * work->scale[i] * entry;
        length += entry * entry;
    }
    double ratio = along / length;
    absorb(zonotope, h, work->leaving, g != h && fabs(ratio) < PARALLEL_MOST_RATIO ? ratio : 0);
    work->gone[g] = true;
}

// Closes the gaps that the generators which have gone leave.
static void close_ranks(Zonotope *zonotope) {
    ZonotopeWork *work = &zonotope->work;
    int count = zonotope->tracked;
    for (int g = zonotope->tracked; g < zonotope->count; g++) {
        work->order[count] = g;
        count += !work->gone[g];
    }
    for (int i = 0; i < zonotope->dimension; i++) {
        double *row = row_of(zonotope, i);
        for (int g = zonotope->tracked; g < count; g++) {
            row[g] = row[work->order[g]];
        }
    }
    zonotope->count = count;
    pad(zonotope);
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
    ZonotopeWork *work = &zonotope->work;
    measure(zonotope);
    survey(zonotope);
    merge_parallel(zonotope);
    int count = find_partners(zonotope);
    rank_values(zonotope, work->loss, count);
    // The shortest go first, since a partner may leave in its turn.
    for (int p = zonotope->count - zonotope->tracked - 1; p >= 0; p--) {
        int g = work->order[p];
        if (!work->gone[g] && (p >= count || work->rank[p] >= keep - zonotope->tracked)) {
            bool aligned = p < count && work->cosine[p] > LEAST_ALIGNMENT;
            dissolve(zonotope, g, aligned ? work->order[work->partner[p]] : g);
        }
    }
    close_ranks(zonotope);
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
    double *old = zonotope->generators;
    zonotope->generators = work->generators;
    work->generators = old;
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
