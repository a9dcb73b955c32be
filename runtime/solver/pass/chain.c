// Zonotope propagation through a network, as in DeepZ. Each neuron is
//
//     centre + the sum of coef[s] * v[s], give or take error + remainder.
//
// A dense layer y = W x + b takes the centres and coefficients through W, and the two radii through
// |W|. An activation becomes slope * x + offset, give or take the radius of that band. For an open
// ReLU the radius is a new symbol's, so later layers can cancel it.
//
// Every tanh or sigmoid has such a radius, and a symbol for each would fill the rows. So theirs go
// into the remainder, which is enough to bound the later neurons. At the end, a backward pass finds
// the far smaller part that reaches each output: the sum of |d output / d neuron| * radius through
// the bands' slopes. That becomes one symbol for each output.
#include "solver/pass/chain.h"

#include "numeric/atom.h"
#include "solver/pass/relax.h"
#include "solver/pass/span.h"

// The backward pass costs a row for each output, so more than this keep the forward remainder.
enum { FEW_OUTPUTS = 16 };

typedef struct {
    Pass *pass;
    Panel *panel;
    int layers;  // applied so far
    int neurons; // of the present layer
    int width;   // the same, padded
    int held;    // the variables that the rows hold
    int live_count;
    int pending_count;
    int first_smooth; // the first node that adds to the remainder, or -1
    // The present layer's rows of the history, which is whole only from that node on.
    double *slope;
    double *band;
} Chain;

void chain_init(Panel *panel, Blocks *blocks, const Program *program, size_t bytes) {
    const Plan *plan = program->plan;
    size_t width = (size_t)program->widest;
    size_t affordable = bytes / (2 * width * sizeof(double));
    int capacity = program->variable_limit;
    if (affordable < (size_t)capacity) {
        capacity = (int)affordable;
    }
    if (capacity < program->inputs + FORM_PADDING) {
        capacity = program->inputs + FORM_PADDING;
    }
    size_t neurons = 0;
    for (int n = 0; n < plan->node_count; n++) {
        if (plan->nodes[n].kind == NODE_DENSE) {
            neurons += (size_t)form_padded(plan->nodes[n].count);
        }
    }
    *panel = (Panel){
        .capacity = capacity,
        .rows = BLOCK_TAKE(blocks, (capacity + 1) * width, double),
        .next_rows = BLOCK_TAKE(blocks, (capacity + 1) * width, double),
        .error = BLOCK_TAKE(blocks, 2 * width, double),
        .size = BLOCK_TAKE(blocks, width, double),
        .lo = BLOCK_TAKE(blocks, width, double),
        .hi = BLOCK_TAKE(blocks, width, double),
        .incoming = BLOCK_TAKE(blocks, 2 * width, double),
        .spread = BLOCK_TAKE(blocks, width, double),
        .offset = BLOCK_TAKE(blocks, width, double),
        .history = BLOCK_TAKE(blocks, 2 * neurons, double),
        .gain = BLOCK_TAKE(blocks, FORM_PADDING * width, double),
        .next_gain = BLOCK_TAKE(blocks, FORM_PADDING * width, double),
        .share = BLOCK_TAKE(blocks, width, double),
        .blame = BLOCK_TAKE(blocks, form_padded(program->inputs), double),
        .live = BLOCK_TAKE(blocks, width, int),
        .pending = BLOCK_TAKE(blocks, width, int),
        .open = BLOCK_TAKE(blocks, width, int),
    };
    if (panel->error != NULL) {
        panel->remainder = panel->error + width;
    }
}

static double *row_of(const Chain *chain, int variable) {
    return chain->panel->rows + (ptrdiff_t)(1 + variable) * chain->width;
}

static void keep_all(Chain *chain) {
    chain->live_count = chain->neurons;
    for (int i = 0; i < chain->neurons; i++) {
        chain->panel->live[i] = i;
    }
}

// Puts the forms that the first layer reads into the panel. False where one is not usable.
static bool gather(Chain *chain, const PlanNode *node) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    chain->neurons = plan_operand_count(pass->program->plan, node);
    chain->width = form_padded(chain->neurons);
    chain->held = pass->variables;
    if (chain->held > panel->capacity) {
        return false;
    }
    for (int i = 0; i < chain->neurons; i++) {
        const Form *form = &pass->forms[node->dense.inputs[i]];
        if (!form_is_usable(form)) {
            return false;
        }
        panel->rows[i] = form->centre;
        panel->error[i] = form->error + ROUND_TINY; // see carry_errors
        panel->remainder[i] = 0;
        panel->size[i] = form->size;
        for (int s = 0; s < chain->held; s++) {
            row_of(chain, s)[i] = form_coef(form, s);
        }
    }
    keep_all(chain);
    return true;
}

// Takes the errors and remainders through the layer's absolute weights, and pays for rounding.
//
// A neuron's centre, coefficients, error and remainder are each a sum over the live inputs, so all
// their rounding is within a multiple of |W| size. The multiple counts the live inputs, and then:
// the bias (1); the band that made each input (3) and the charge itself (2); and, for the backward
// pass, a slope (1) and an addition for each earlier layer. Each input's error must hold ROUND_TINY
// already, since a huge weight would magnify what underflow took from it or from this charge.
static void carry_errors(Chain *chain, const ProgramLayer *layer) {
    const Kernel *kernel = chain->pass->kernel;
    Panel *panel = chain->panel;
    ptrdiff_t widest = chain->pass->program->widest;
    int terms = chain->live_count + 7 + chain->layers;
    memcpy(panel->incoming, panel->error, (size_t)chain->width * sizeof(double));
    memcpy(panel->incoming + widest, panel->remainder, (size_t)chain->width * sizeof(double));
    kernel->add_scaled(panel->incoming, terms * ROUND_UNIT, panel->size, chain->width);
    kernel->multiply_abs(&(KernelProduct){.left = panel->incoming,
                                          .left_row = widest,
                                          .left_column = 1,
                                          .rows = 2,
                                          .picks = panel->live,
                                          .depth = chain->live_count,
                                          .right = layer->weights,
                                          .right_row = layer->width,
                                          .width = layer->width,
                                          .out = panel->error,
                                          .out_row = widest});
    for (int i = 0; i < layer->width; i++) {
        panel->error[i] += round_slack(fabs(layer->bias[i]), 0);
    }
}

// Moves on to the history's rows for a layer of this width. Until an activation says otherwise,
// each neuron is passed on as it is.
static void open_history(Chain *chain, int width) {
    chain->slope = chain->layers == 0 ? chain->panel->history : chain->band + chain->width;
    chain->band = chain->slope + width;
    for (int i = 0; i < width && chain->first_smooth >= 0; i++) {
        chain->slope[i] = 1;
        chain->band[i] = 0;
    }
}

static void apply_layer(Chain *chain, const ProgramLayer *layer) {
    const Kernel *kernel = chain->pass->kernel;
    Panel *panel = chain->panel;
    double *old = panel->rows;
    panel->rows = panel->next_rows;
    panel->next_rows = old;
    kernel->multiply(&(KernelProduct){.left = old,
                                      .left_row = chain->width,
                                      .left_column = 1,
                                      .rows = 1 + chain->held,
                                      .picks = panel->live,
                                      .depth = chain->live_count,
                                      .right = layer->weights,
                                      .right_row = layer->width,
                                      .width = layer->width,
                                      .out = panel->rows,
                                      .out_row = layer->width});
    kernel->add_scaled(panel->rows, 1, layer->bias, layer->width);
    carry_errors(chain, layer);
    open_history(chain, layer->width);
    chain->layers++;
    chain->neurons = layer->rows;
    chain->width = layer->width;
    // A new symbol is in one input alone, with a coefficient of one, so its row is a copy.
    for (int p = 0; p < chain->pending_count; p++) {
        memcpy(row_of(chain, chain->held++),
               layer->weights + (ptrdiff_t)panel->pending[p] * layer->width,
               (size_t)layer->width * sizeof(double));
    }
    chain->pending_count = 0;
}

// For each neuron, out = the sum of |coef[s]| * radius[s] over the first `count` variables.
static void weigh_rows(const Chain *chain, const double *radius, int count, double *out) {
    chain->pass->kernel->multiply_abs(&(KernelProduct){.left = radius,
                                                       .left_column = 1,
                                                       .rows = 1,
                                                       .depth = count,
                                                       .right = row_of(chain, 0),
                                                       .right_row = chain->width,
                                                       .width = chain->width,
                                                       .out = out});
}

// Sets each neuron's size, and its range as relax_form_range would. False where one is too large
// for a form.
static bool measure(Chain *chain) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    const Zonotope *set = &pass->set;
    weigh_rows(chain, pass->loose, chain->held, panel->spread);
    pass->kernel->add_abs_rows(&(KernelProduct){.left = set->generators,
                                                .left_row = 1,
                                                .left_column = set->stride,
                                                .rows = set->count,
                                                .depth = set->dimension,
                                                .right = row_of(chain, 0),
                                                .right_row = chain->width,
                                                .width = chain->width,
                                                .out = panel->spread});
    // The carried variables may cancel in the spread, so the size counts them apart.
    weigh_rows(chain, pass->radius, set->dimension, panel->size);
    int terms = relax_range_terms(pass, chain->held);
    double total = 0;
    for (int i = 0; i < chain->width; i++) {
        double centre = panel->rows[i];
        double radius = panel->spread[i] + panel->error[i] + panel->remainder[i];
        panel->size[i] += fabs(centre) + radius;
        radius += round_slack(panel->size[i], terms);
        panel->lo[i] = centre - radius;
        panel->hi[i] = centre + radius;
        total += panel->size[i];
    }
    return total < ROUND_HUGE;
}

// One neuron's form, with its coefficients in `row`.
static Form neuron_form(const Chain *chain, int i, double *row) {
    const Panel *panel = chain->panel;
    if (row == NULL) {
        return FORM_NONE;
    }
    for (int s = 0; s < chain->held; s++) {
        row[s] = row_of(chain, s)[i];
    }
    return (Form){row, chain->held, panel->rows[i], panel->error[i] + panel->remainder[i],
                  panel->size[i]};
}

static bool has_room(const Chain *chain) {
    const Pass *pass = chain->pass;
    return pass->variables < chain->panel->capacity &&
           pass->variables < pass->program->variable_limit;
}

// Turns neuron i, all but its coefficients, into slope * itself + offset, and makes room in its
// size for a band of this radius. A layer always follows, and carry_errors pays for the rounding.
static void reshape(Chain *chain, int i, double slope, double offset, double radius) {
    Panel *panel = chain->panel;
    panel->rows[i] = slope * panel->rows[i] + offset;
    panel->size[i] = fabs(slope) * panel->size[i] + fabs(offset) + radius;
    panel->remainder[i] *= fabs(slope);
    panel->error[i] = fabs(slope) * panel->error[i] + ROUND_TINY;
}

static void scale_neuron(Chain *chain, int i, double slope) {
    chain->slope[i] = slope;
    for (int s = 0; s < chain->held; s++) {
        row_of(chain, s)[i] *= slope;
    }
}

// Puts a band in place of neuron i, with a symbol if there is room for one.
static void relax_neuron(Chain *chain, int i, TapeVariable symbol) {
    Pass *pass = chain->pass;
    size_t mark = pass->arena_used;
    symbol.argument = neuron_form(chain, i, relax_take_row(pass, chain->held));
    scale_neuron(chain, i, symbol.slope);
    reshape(chain, i, symbol.slope, symbol.offset, symbol.radius);
    if (has_room(chain) && form_is_usable(&symbol.argument) && symbol.radius < ROUND_HUGE) {
        relax_add_symbol(pass, &symbol);
        chain->panel->pending[chain->pending_count++] = i;
    } else {
        chain->panel->error[i] += symbol.radius;
    }
    pass->arena_used = mark;
}

// Narrows the ranges of some neurons by backward substitution.
static void tighten(Chain *chain, const int *neurons, int count) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    for (int done = 0; done < count && relax_tightens(pass); done += TAPE_MAX_LANES) {
        Form forms[TAPE_MAX_LANES];
        Interval ranges[TAPE_MAX_LANES];
        int batch = count - done < TAPE_MAX_LANES ? count - done : TAPE_MAX_LANES;
        size_t mark = pass->arena_used;
        for (int k = 0; k < batch; k++) {
            int i = neurons[done + k];
            forms[k] = neuron_form(chain, i, relax_take_row(pass, chain->held));
            ranges[k] = (Interval){panel->lo[i], panel->hi[i]};
        }
        relax_tighten(pass, forms, ranges, batch);
        for (int k = 0; k < batch; k++) {
            panel->lo[neurons[done + k]] = ranges[k].lo;
            panel->hi[neurons[done + k]] = ranges[k].hi;
        }
        pass->arena_used = mark;
    }
}

// Applies max(left * x, x). A neuron that is surely zero leaves the live list, and costs no more.
// A decision on the sign of a neuron's argument closes its ReLU.
static void decide_neurons(Chain *chain, const PlanNode *node) {
    const Valuation *valuation = &chain->pass->valuation;
    for (int d = 0; d < valuation->decision_count; d++) {
        Comparison test = valuation->decisions[d].comparison;
        int i = test.value - node->atom.input;
        if (valuation->decisions[d].step == valuation->step && i >= 0 && i < chain->neurons) {
            Interval range = {chain->panel->lo[i], chain->panel->hi[i]};
            Interval left = interval_meet(range, condition_range(test));
            chain->pass->empty |= interval_is_empty(left);
            chain->panel->lo[i] = interval_is_empty(left) ? range.lo : left.lo;
            chain->panel->hi[i] = interval_is_empty(left) ? range.hi : left.hi;
        }
    }
}

static void apply_relus(Chain *chain, const PlanNode *node, double left) {
    Panel *panel = chain->panel;
    int open = 0;
    decide_neurons(chain, node);
    for (int i = 0; i < chain->neurons; i++) {
        panel->open[open] = i;
        open += (panel->lo[i] < 0) & (panel->hi[i] > 0);
    }
    tighten(chain, panel->open, open);
    for (int k = 0; k < open; k++) {
        int i = panel->open[k];
        if (panel->lo[i] < 0 && panel->hi[i] > 0) {
            TapeVariable symbol = relax_relu(left, (Interval){panel->lo[i], panel->hi[i]});
            symbol.value = node->atom.input + i;
            relax_neuron(chain, i, symbol);
        }
    }
    int live = 0;
    for (int i = 0; i < chain->neurons; i++) {
        panel->live[live] = i;
        live += (panel->hi[i] > 0) | (left != 0);
        if (left != 0 && panel->hi[i] <= 0) {
            scale_neuron(chain, i, left);
            reshape(chain, i, left, 0, 0);
        }
    }
    chain->live_count = live;
    for (int i = 0; i < chain->neurons && left == 0 && chain->first_smooth >= 0; i++) {
        chain->slope[i] = panel->hi[i] > 0 ? chain->slope[i] : 0;
    }
}

// Each input is to blame for a smooth neuron's error by its share in that neuron's range.
static void blame_inputs(Chain *chain) {
    const Kernel *kernel = chain->pass->kernel;
    Panel *panel = chain->panel;
    for (int i = 0; i < chain->width; i++) {
        panel->share[i] = chain->band[i] / (panel->hi[i] - panel->lo[i]);
    }
    for (int s = 0; s < chain->pass->program->inputs; s++) {
        panel->blame[s] += kernel->abs_dot(row_of(chain, s), panel->share, chain->width);
    }
}

// Applies tanh or the sigmoid, and leaves the bands' radii in the remainder.
static void apply_s_curves(Chain *chain, const PlanNode *node) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    if (chain->first_smooth < 0) {
        chain->first_smooth = (int)(node - pass->program->plan->nodes);
    }
    pass->kernel->bands(node->atom.function.kind,
                        &(KernelBands){panel->lo, panel->hi, chain->slope, panel->offset,
                                       chain->band, chain->width});
    blame_inputs(chain);
    pass->kernel->scale_columns(row_of(chain, 0), chain->held, chain->slope, chain->width);
    for (int i = 0; i < chain->neurons; i++) {
        reshape(chain, i, chain->slope[i], panel->offset[i], chain->band[i]);
        panel->remainder[i] += chain->band[i];
    }
}

static void apply_atom(Chain *chain, const PlanNode *node) {
    const Atom *atom = &node->atom.function;
    double left = 0;
    if ((atom->kind == ATOM_TANH || atom->kind == ATOM_SIGMOID) &&
        !chain->pass->request->detailed) {
        apply_s_curves(chain, node);
        return;
    }
    if (atom_is_relu_like(atom, &left)) {
        apply_relus(chain, node, left);
        return;
    }
    for (int i = 0; i < chain->neurons; i++) {
        Interval range = {chain->panel->lo[i], chain->panel->hi[i]};
        relax_neuron(chain, i, relax_curve(atom, range, atom_image(atom, range)));
    }
}

// Lowers the remainder of up to FORM_PADDING outputs, from `first` on, to the sum over the smooth
// neurons of each one's error times its gain to that output. The rounding is a share of the
// forward remainder, which carry_errors has paid for.
static void trace_remainder(const Chain *chain, int last_node, int first, double *remainder) {
    const Program *program = chain->pass->program;
    const Kernel *kernel = program->kernel;
    const PlanNode *nodes = program->plan->nodes;
    const double *slope = chain->slope;
    double *gain = chain->panel->gain;
    double *next = chain->panel->next_gain;
    int outputs = chain->neurons - first < FORM_PADDING ? chain->neurons - first : FORM_PADDING;
    double sums[FORM_PADDING] = {0};
    memset(gain, 0, (size_t)outputs * (size_t)chain->width * sizeof *gain);
    for (int r = 0; r < outputs; r++) {
        gain[r * chain->width + first + r] = 1;
    }
    for (int n = last_node; n > chain->first_smooth; n--) {
        if (nodes[n].kind != NODE_DENSE) {
            continue;
        }
        const ProgramLayer *layer = &program->layers[nodes[n].dense.layer];
        int width = form_padded(layer->columns);
        kernel->multiply_transposed(gain, outputs, layer->weights, width, layer->width, next);
        slope -= (ptrdiff_t)2 * width; // back one layer in the history
        const double *band = slope + width;
        for (int r = 0; r < outputs; r++) {
            sums[r] += kernel->abs_dot(next + (ptrdiff_t)r * width, band, width);
        }
        kernel->scale_columns(next, outputs, slope, width);
        double *old = gain;
        gain = next;
        next = old;
    }
    for (int r = 0; r < outputs; r++) {
        remainder[first + r] = fmin(remainder[first + r], sums[r]); // a gain may have overflowed
    }
}

// Gives each output a symbol for its remainder, and takes the outputs out of the panel.
static void scatter(Chain *chain, int last_node) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    int first_value = pass->program->plan->nodes[last_node].first;
    bool smooth = chain->first_smooth >= 0;
    int room = pass->program->variable_limit - pass->variables;
    int symbols = 0;
    if (smooth) {
        symbols = chain->neurons < room ? chain->neurons : room;
    }
    for (int i = 0; i < chain->neurons; i++) {
        double *row = relax_take_row(pass, chain->held + (i < symbols ? i + 1 : 0));
        Form *form = &pass->forms[first_value + i];
        *form = neuron_form(chain, i, row);
        if (i < symbols && row != NULL) {
            row[chain->held + i] = 1;
            form->count = chain->held + i + 1;
            form->error = panel->error[i];
        }
    }
    for (int i = 0; smooth && i < chain->neurons && chain->neurons <= FEW_OUTPUTS;
         i += FORM_PADDING) {
        trace_remainder(chain, last_node, i, panel->remainder);
    }
    for (int i = 0; i < symbols; i++) {
        relax_add_symbol(
            pass,
            &(TapeVariable){TAPE_PLAIN, .value = -1, .radius = panel->remainder[i],
                            .argument = {.coef = panel->blame, .count = pass->program->inputs}});
    }
    for (int i = 0; i < chain->neurons; i++) {
        int value = first_value + i;
        pass->ranges[value] = (Interval){panel->lo[i], panel->hi[i]};
        pass->sharp[value] = !smooth;
        if (!form_is_usable(&pass->forms[value])) {
            pass->forms[value] = form_of_range(pass->ranges[value]);
        }
    }
}

static bool run_chain(Chain *chain, int first_node, int last_node) {
    Pass *pass = chain->pass;
    const PlanNode *nodes = pass->program->plan->nodes;
    if (!gather(chain, &nodes[first_node])) {
        return false;
    }
    for (int n = first_node; n <= last_node; n++) {
        if (nodes[n].kind == NODE_ATOM) {
            apply_atom(chain, &nodes[n]);
            continue;
        }
        apply_layer(chain, &pass->program->layers[nodes[n].dense.layer]);
        if (!measure(chain)) {
            return false;
        }
        keep_all(chain);
    }
    scatter(chain, last_node);
    return true;
}

// Where the forms have failed, intervals may still bound a network that saturates.
static void span_chain(Pass *pass, int first_node, int last_node) {
    const PlanNode *nodes = pass->program->plan->nodes;
    for (const PlanNode *node = &nodes[first_node]; node <= &nodes[last_node]; node++) {
        for (int i = 0; i < node->count; i++) {
            int value = node->first + i;
            pass->ranges[value] = span_value(&pass->valuation, node, i);
            pass->forms[value] = form_of_range(pass->ranges[value]);
            pass->sharp[value] = true;
        }
    }
}

void chain_evaluate(Pass *pass, int first_node) {
    const Program *program = pass->program;
    const PlanNode *nodes = program->plan->nodes;
    int last_node = program->chain_end[first_node];
    Chain chain = {.pass = pass, .panel = &pass->panel, .first_smooth = -1};
    chain.slope = chain.band = pass->panel.history;
    memset(pass->panel.blame, 0, (size_t)program->inputs * sizeof(double));
    // The values inside a chain get no ranges of their own, but a guard may look at them.
    for (int v = nodes[first_node].first; program->partial && v < nodes[last_node].first; v++) {
        pass->ranges[v] = INTERVAL_ENTIRE;
    }
    if (!run_chain(&chain, first_node, last_node)) {
        span_chain(pass, first_node, last_node);
    }
}
