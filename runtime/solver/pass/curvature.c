// A network's output is its affine form plus the sum, over the smooth neurons, of gain * e. Here e
// is the error of the neuron's band, and the gain is d output / d neuron through the bands' slopes,
// which a backward pass finds. To first order, that is within the sum of |gain| * radius.
//
// But the neurons bend in step, and their errors mostly cancel. Each is a parabola in its argument,
// and that is an affine form a . u in the inputs, scaled to |u| <= 1, give or take some noise:
//
//     e = shift + bend * (a . u)^2, give or take a rest of third order.
//
// So the sum is a constant and one quadratic form u' Q u, with Q = the sum of gain * bend * a a',
// give or take the sum of |gain| * rest: a second-order Taylor model, in reverse mode.
#include "solver/pass/curvature.h"

// An input with less than this share in the errors counts as noise, which adds about twice its
// share of the first-order bound.
#define LEAST_INPUT_SHARE (1.0 / 512)

// Past this size, a parabola's rounding outweighs any band. Below it, underflow in a sum of
// parabolas stays within ROUND_TINY.
#define MOST_SIZE 1e8

// A record's rows. That of a plain layer has only the first.
enum { SLOPE, RADIUS, BEND, SHIFT, REST, ARGUMENTS };

void curvature_init(Curvature *curvature, Blocks *blocks, const Program *program) {
    const Plan *plan = program->plan;
    size_t width = (size_t)program->widest;
    size_t neurons = 0;
    for (int n = 0; n < plan->node_count; n++) {
        if (plan->nodes[n].kind == NODE_DENSE) {
            neurons += (size_t)form_padded(plan->nodes[n].count);
        }
    }
    *curvature = (Curvature){
        .program = program,
        .records =
            block_take_raw(blocks, (ARGUMENTS + CURVATURE_MOST_INPUTS) * neurons, sizeof(double)),
        .smooth = BLOCK_TAKE(blocks, plan->node_count, bool),
        // A term of Q is a product of four numbers, two of them scaled (5). It is summed over the
        // neurons, along a row of Q, over the rows, and with the shift and the rest (2).
        .terms = 5 + (int)neurons + 2 * CURVATURE_MOST_INPUTS + 2,
        .others = BLOCK_TAKE(blocks, program->variable_limit, double),
        .blame = BLOCK_TAKE(blocks, form_padded(program->inputs), double),
        .gain = BLOCK_TAKE(blocks, FORM_PADDING * width, double),
        .next_gain = BLOCK_TAKE(blocks, FORM_PADDING * width, double),
        .work = BLOCK_TAKE(blocks, width, double),
    };
}

void curvature_rewind(Curvature *curvature) {
    curvature->end = curvature->records;
    curvature->layers = 0;
}

static const double *row_of(CurvatureLayer layer, int variable) {
    return layer.panel->rows + (ptrdiff_t)(1 + variable) * layer.width;
}

// Each input is to blame for a neuron's error by its share in that neuron's range.
static void blame_inputs(Curvature *curvature, CurvatureLayer layer, const KernelBands *bands) {
    const Program *program = curvature->program;
    for (int i = 0; i < layer.width; i++) {
        curvature->work[i] = bands->radius[i] / (bands->hi[i] - bands->lo[i]);
    }
    for (int s = 0; s < program->inputs; s++) {
        double before = curvature->layers > 0 ? curvature->blame[s] : 0;
        curvature->blame[s] =
            before + program->kernel->abs_dot(row_of(layer, s), curvature->work, layer.width);
    }
}

// Takes the inputs that are most to blame in the first smooth layer.
static void choose_inputs(Curvature *curvature, const double *radius) {
    int inputs = curvature->program->inputs;
    double *left = curvature->others;
    double total = 0;
    for (int s = 0; s < inputs; s++) {
        left[s] = curvature->blame[s] * radius[s];
        total += left[s];
    }
    curvature->input_count = 0;
    while (curvature->input_count < CURVATURE_MOST_INPUTS) {
        int most = 0;
        for (int s = 1; s < inputs; s++) {
            most = left[s] > left[most] ? s : most;
        }
        if (!(inputs > 0 && left[most] > LEAST_INPUT_SHARE * total)) {
            break;
        }
        left[most] = 0;
        curvature->inputs[curvature->input_count++] = most;
    }
}

// Copies the chosen inputs' rows, scaled to their radii, and leaves in `work` how far the other
// variables move each neuron.
static void split_arguments(Curvature *curvature, CurvatureLayer layer, double *arguments) {
    const Kernel *kernel = curvature->program->kernel;
    memcpy(curvature->others, layer.radius, (size_t)layer.held * sizeof(double));
    memset(arguments, 0, (size_t)curvature->input_count * (size_t)layer.width * sizeof(double));
    for (ptrdiff_t j = 0; j < curvature->input_count; j++) {
        int s = curvature->inputs[j];
        kernel->add_scaled(arguments + j * layer.width, layer.radius[s], row_of(layer, s),
                           layer.width);
        curvature->others[s] = 0;
    }
    kernel->multiply_abs(&(KernelProduct){.left = curvature->others,
                                          .left_column = 1,
                                          .rows = 1,
                                          .depth = layer.held,
                                          .right = row_of(layer, 0),
                                          .right_row = layer.width,
                                          .width = layer.width,
                                          .out = curvature->work});
}

// Widens each rest to hold for the parabola in a . u. An argument that is d from its centre is
// within its noise n of that, so the two squares differ by at most n (2 |d| + n). The rest also
// pays for the rounding of all sums that the parabola will go into. Where it is then no better than
// the band, the band takes the parabola's place.
static void widen_rests(const Curvature *curvature, CurvatureLayer layer, KernelBands bands) {
    const Panel *panel = layer.panel;
    int terms = curvature->terms + 2 * (layer.held + 2) + 4; // and twice the noise's, and these
    for (int i = 0; i < layer.width; i++) {
        double size = panel->size[i];
        double bend = fabs(bands.bend[i]);
        double noise = curvature->work[i] + panel->error[i] + panel->remainder[i];
        double reach = real_max(bands.hi[i] - bands.centre[i], bands.centre[i] - bands.lo[i]);
        double rest = bands.rest[i] + bend * noise * (2 * reach + noise);
        rest += round_slack(rest + fabs(bands.shift[i]) + bend * size * size, terms);
        if (!(rest < bands.radius[i] && size < MOST_SIZE)) {
            rest = bands.radius[i] + round_slack(bands.radius[i], terms);
            bands.bend[i] = bands.shift[i] = 0;
        }
        bands.rest[i] = rest;
    }
}

KernelBands curvature_add_smooth(Curvature *curvature, AtomKind kind, CurvatureLayer layer) {
    const Panel *panel = layer.panel;
    ptrdiff_t width = layer.width;
    double *record = curvature->end;
    KernelBands bands = {.lo = panel->lo,
                         .centre = panel->rows,
                         .hi = panel->hi,
                         .slope = record + SLOPE * width,
                         .offset = panel->offset,
                         .radius = record + RADIUS * width,
                         .bend = record + BEND * width,
                         .shift = record + SHIFT * width,
                         .rest = record + REST * width,
                         .width = layer.width};
    curvature->program->kernel->bands(kind, &bands);
    blame_inputs(curvature, layer, &bands);
    if (curvature->layers == 0) {
        choose_inputs(curvature, layer.radius);
    }
    split_arguments(curvature, layer, record + ARGUMENTS * width);
    widen_rests(curvature, layer, bands);
    curvature->end += (ARGUMENTS + curvature->input_count) * width;
    curvature->smooth[curvature->layers++] = true;
    return bands;
}

void curvature_add_plain(Curvature *curvature, const double *slope, int width) {
    memcpy(curvature->end, slope, (size_t)width * sizeof *slope);
    curvature->end += width;
    curvature->smooth[curvature->layers++] = false;
}

// The sums for one output, each of a row of the records times the gains.
typedef struct {
    double radius;
    double shift;
    double rest;
    double squares[CURVATURE_MOST_INPUTS * FORM_PADDING]; // Q, up to its diagonal
} Sums;

static void add_layer(const Curvature *curvature, const double *record, int width,
                      const double *gain, Sums *sums) {
    const Kernel *kernel = curvature->program->kernel;
    ptrdiff_t row = width;
    sums->radius += kernel->abs_dot(gain, record + RADIUS * row, width);
    sums->shift += kernel->dot(gain, record + SHIFT * row, width);
    sums->rest += kernel->abs_dot(gain, record + REST * row, width);
    memcpy(curvature->work, gain, (size_t)width * sizeof *gain);
    kernel->scale_columns(curvature->work, 1, record + BEND * row, width);
    kernel->add_squares(record + ARGUMENTS * row, curvature->input_count, curvature->work, width,
                        sums->squares);
}

// As in Gershgorin's theorem: 2 |u[j] u[l]| <= u[j]^2 + u[l]^2, and each square is in [0, 1].
static Interval quadratic_range(const double *squares, int count) {
    Interval range = {0, 0};
    for (int j = 0; j < count; j++) {
        double beside = 0;
        for (int l = 0; l < j; l++) {
            beside += fabs(squares[j * FORM_PADDING + l]);
        }
        for (int l = j + 1; l < count; l++) {
            beside += fabs(squares[l * FORM_PADDING + j]);
        }
        range.lo += real_min(squares[j * FORM_PADDING + j] - beside, 0);
        range.hi += real_max(squares[j * FORM_PADDING + j] + beside, 0);
    }
    return range;
}

static Interval narrow_by_sums(const Curvature *curvature, const Sums *sums, Interval range) {
    range = interval_meet(range, (Interval){-sums->radius, sums->radius});
    // The rest holds a share of the size of every term, so where it is in range, none overflowed.
    if (!(sums->rest < ROUND_HUGE)) {
        return range;
    }
    Interval bent = quadratic_range(sums->squares, curvature->input_count);
    double rest = sums->rest + ROUND_TINY;
    bent = interval_meet(range,
                         (Interval){sums->shift + bent.lo - rest, sums->shift + bent.hi + rest});
    return interval_is_empty(bent) ? range : bent;
}

// The backward pass for up to FORM_PADDING outputs, from `first` on.
static void trace_outputs(Curvature *curvature, int last_node, int first, Interval *ranges) {
    const Program *program = curvature->program;
    const Kernel *kernel = program->kernel;
    const PlanNode *node = &program->plan->nodes[last_node];
    const double *record = curvature->end;
    double *gain = curvature->gain;
    double *next = curvature->next_gain;
    int outputs = node->count - first < FORM_PADDING ? node->count - first : FORM_PADDING;
    Sums sums[FORM_PADDING];
    memset(sums, 0, (size_t)outputs * sizeof *sums);
    memset(gain, 0, (size_t)outputs * (size_t)form_padded(node->count) * sizeof *gain);
    for (int r = 0; r < outputs; r++) {
        gain[r * form_padded(node->count) + first + r] = 1;
    }
    for (int k = curvature->layers - 1; k >= 0; k--, node--) {
        node -= node->kind != NODE_DENSE;
        const ProgramLayer *layer = &program->layers[node->dense.layer];
        int width = form_padded(layer->columns);
        kernel->multiply_transposed(gain, outputs, layer->weights, width, layer->width, next);
        record -=
            (ptrdiff_t)width * (curvature->smooth[k] ? ARGUMENTS + curvature->input_count : 1);
        for (ptrdiff_t r = 0; r < outputs && curvature->smooth[k]; r++) {
            add_layer(curvature, record, width, next + r * width, &sums[r]);
        }
        kernel->scale_columns(next, outputs, record, width);
        double *old = gain;
        gain = next;
        next = old;
    }
    for (int r = 0; r < outputs; r++) {
        ranges[first + r] = narrow_by_sums(curvature, &sums[r], ranges[first + r]);
    }
}

void curvature_trace(Curvature *curvature, int last_node, Interval *ranges) {
    int outputs = curvature->program->plan->nodes[last_node].count;
    for (int first = 0; first < outputs; first += FORM_PADDING) {
        trace_outputs(curvature, last_node, first, ranges);
    }
}
