// The ranges of the jets over a substep of length h, with s = t / h in [0, 1].
//
// A polynomial less its chord is the sum of its terms times s^k - s, and that lies in
// [-(k - 1) / (k + 2), 0] for every k up to FIELD_MOST_TERMS. The chord of L is a mixture of L(0)
// and L(h), so its size is below the same mixture of their spreads.
#include "solver/flow/remainder.h"

void remainder_init(Remainder *remainder, Blocks *blocks, Jets *jets) {
    const Field *field = jets->field;
    size_t values = (size_t)field->plan.value_count;
    size_t gauges = (size_t)field->gauges;
    size_t width = (size_t)form_padded(field->states + field->symbols + 1);
    *remainder = (Remainder){
        .field = field,
        .jets = jets,
        .width = (int)width,
        .values = BLOCK_TAKE(blocks, values, Enclosure),
        .ranges = BLOCK_TAKE(blocks, values, Interval),
        .limits = BLOCK_TAKE(blocks, width, double),
        .symbols = BLOCK_TAKE(blocks, field->symbols, RemainderSymbol),
        .end_gradients = BLOCK_TAKE(blocks, gauges * (size_t)jets->set->width, double),
        .end_generators = BLOCK_TAKE(blocks, gauges * (size_t)jets->set->stride, double),
    };
    double *rows = BLOCK_TAKE(blocks, values * width, double);
    for (size_t v = 0; v < values && !blocks->failed; v++) {
        remainder->values[v].row = rows + v * width;
    }
}

// The rounding of V(h) and of the bulge is paid for by the sizes of the terms that move, and by one
// rounding of the sum with V(0). That of L(h) goes into `bend`.
static void measure_terms(const Remainder *remainder, const Jet *jet, Enclosure *value) {
    const Field *field = remainder->field;
    double motion = 0;
    double moving = 0;
    double below = 0;
    double above = 0;
    double bend = 0;
    double weight = value->weights[0] = jet->weight[0];
    value->sizes[0] = fabs(jet->centre[0]);
    for (int k = 1; k < remainder->jets->terms; k++) {
        double term = jet->centre[k] * remainder->powers[k];
        double sag = (k - 1.0) / (k + 2);
        value->sizes[k] = fabs(term);
        value->weights[k] = jet->weight[k] * remainder->powers[k];
        motion += term;
        moving += fabs(term);
        weight += value->weights[k];
        below += sag * real_max(term, 0);
        above += sag * real_max(-term, 0);
        bend += sag * value->weights[k];
    }
    value->size = value->sizes[0] + moving;
    value->weight = weight;
    value->ends[0] = jet->centre[0];
    value->ends[1] = jet->centre[0] + motion;
    double slack = field->unit * moving + ROUND_UNIT * value->size + ROUND_TINY;
    value->bulge = (Interval){-below - slack, above + slack};
    value->bend = bend + field->unit * weight;
    value->spread[0] = jet->spread + value->bend;
    value->spread[1] = weight + value->bend;
}

static void gauge_end(const Remainder *remainder, int v) {
    const FlowSet *set = remainder->jets->set;
    const Kernel *kernel = set->kernel;
    ptrdiff_t place = remainder->field->values[v].gauge;
    const double *gradient = remainder->end_gradients + place * set->width;
    Enclosure *value = &remainder->values[v];
    const double *first = remainder->jets->values[v].gradient;
    value->loose[0] = kernel->abs_dot(first, set->now.loose, set->width) + value->bend;
    value->loose[1] = kernel->abs_dot(gradient, set->now.loose, set->width) + value->bend;
    double by_generators =
        kernel->abs_dot(remainder->end_generators + place * set->stride, set->ones, set->now.count);
    double by_box = kernel->abs_dot(gradient, set->radius, set->width);
    value->spread[1] = real_min(by_generators + value->loose[1], by_box + value->bend);
}

void remainder_measure(Remainder *remainder, double length) {
    const Field *field = remainder->field;
    const Jets *jets = remainder->jets;
    const FlowSet *set = jets->set;
    remainder->length = length;
    remainder->powers[0] = 1;
    for (int k = 1; k < JET_ROOM; k++) {
        remainder->powers[k] = remainder->powers[k - 1] * length;
    }
    for (int v = 0; v < field->plan.value_count; v++) {
        measure_terms(remainder, &jets->values[v], &remainder->values[v]);
        ptrdiff_t place = field->values[v].gauge;
        if (place >= 0) {
            set->kernel->multiply(&(KernelProduct){
                remainder->powers, 0, 1, 1, NULL, jets->terms, jets->values[v].gradient, set->width,
                set->width, remainder->end_gradients + place * set->width, 0});
        }
    }
    set->kernel->multiply(&(KernelProduct){remainder->end_gradients, set->width, 1, field->gauges,
                                           NULL, field->inputs, set->now.rows, set->stride,
                                           set->now.count, remainder->end_generators, set->stride});
    for (int v = 0; v < field->plan.value_count; v++) {
        if (field->values[v].gauge >= 0) {
            gauge_end(remainder, v);
        }
    }
}
