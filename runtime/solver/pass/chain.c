// Zonotope propagation through a network, as in DeepZ. Each neuron is
//
//     centre + the sum of coef[s] * v[s], give or take error + remainder.
//
// A dense layer y = W x + b takes the centres and coefficients through W, and the two radii through
// |W|. An activation becomes slope * x + offset, give or take the radius of that band. For an open
// ReLU the radius is a new symbol's, so later layers can cancel it.
//
// Every tanh or sigmoid has such a radius, and a symbol for each would fill the rows. So theirs go
// into the remainder, which is enough to bound the later neurons. At the end, curvature.c finds the
// far smaller part that reaches each output. That becomes one symbol for each output.
#include "solver/pass/chain.h"

#include "numeric/atom.h"
#include "solver/pass/relax.h"
#include "solver/pass/saturate.h"

// The backward pass costs a row for each output, so more than this keep the forward remainder.
enum { FEW_OUTPUTS = 16 };

// A neuron's coefficients are a column of the panel. This many are taken out together, so that they
// share the trips to the cache.
enum { COLUMNS_AT_ONCE = 8 };

typedef struct {
    Pass *pass;
    Panel *panel;
    int layers;      // applied so far
    int neurons;     // of the present layer
    int width;       // the same, padded
    int held;        // the variables that the rows hold
    const int *live; // NULL for all
    int live_count;
    int pending_count;
    bool smooth; // some layer has added to the remainder
} Chain;

void chain_init(Panel *panel, Blocks *blocks, const Program *program, size_t bytes) {
    size_t width = (size_t)program->widest;
    size_t affordable = bytes / (2 * width * sizeof(double));
    int capacity = program->variable_limit;
    if (affordable < (size_t)capacity) {
        capacity = (int)affordable;
    }
    if (capacity < program->inputs + FORM_PADDING) {
        capacity = program->inputs + FORM_PADDING;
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
        .slope = BLOCK_TAKE(blocks, width, double),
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
    chain->live = NULL;
    chain->live_count = chain->neurons;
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
// pass, a slope (1), an addition for each earlier layer, and moving the centre within the remainder
// (1). Each input's error must hold ROUND_TINY already, since a huge weight would magnify what
// underflow took from it or from this charge.
static void carry_errors(Chain *chain, const ProgramLayer *layer) {
    const Kernel *kernel = chain->pass->kernel;
    Panel *panel = chain->panel;
    ptrdiff_t widest = chain->pass->program->widest;
    int terms = chain->live_count + 8 + chain->layers;
    memcpy(panel->incoming, panel->error, (size_t)chain->width * sizeof(double));
    memcpy(panel->incoming + widest, panel->remainder, (size_t)chain->width * sizeof(double));
    kernel->add_scaled(panel->incoming, terms * ROUND_UNIT, panel->size, chain->width);
    kernel->multiply_abs(&(KernelProduct){.left = panel->incoming,
                                          .left_row = widest,
                                          .left_column = 1,
                                          .rows = 2,
                                          .picks = chain->live,
                                          .depth = chain->live_count,
                                          .right = layer->weights,
                                          .right_row = layer->width,
                                          .width = layer->width,
                                          .out = panel->error,
                                          .out_row = widest});
    for (int i = 0; i < layer->width; i++) {
        panel->error[i] += round_slack(fabs(layer->bias[i]), 1);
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
                                      .picks = chain->live,
                                      .depth = chain->live_count,
                                      .right = layer->weights,
                                      .right_row = layer->width,
                                      .width = layer->width,
                                      .out = panel->rows,
                                      .out_row = layer->width});
    kernel->add_scaled(panel->rows, 1, layer->bias, layer->width);
    carry_errors(chain, layer);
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
    KernelRanges ranges = {.centre = panel->rows,
                           .parts = {panel->spread, panel->error, panel->remainder},
                           .size = panel->size,
                           .lo = panel->lo,
                           .hi = panel->hi,
                           .terms = relax_range_terms(pass, chain->held),
                           .width = chain->width};
    return pass->kernel->ranges(&ranges) < ROUND_HUGE;
}

// The forms of some neurons, with their coefficients in the arena. Where that is full, a form is
// not usable.
static void take_forms(const Chain *chain, const int *neurons, int count, int room, Form *forms) {
    const Panel *panel = chain->panel;
    double *rows[COLUMNS_AT_ONCE];
    int taken = 0;
    for (int k = 0; k < count; k++) {
        int i = neurons[k];
        rows[k] = relax_take_row(chain->pass, chain->held + room);
        forms[k] = FORM_NONE;
        if (rows[k] != NULL) {
            forms[taken++] = (Form){rows[k], chain->held, panel->rows[i],
                                    panel->error[i] + panel->remainder[i], panel->size[i]};
        }
    }
    for (int s = 0; s < chain->held; s++) {
        const double *row = row_of(chain, s);
        for (int k = 0; k < taken; k++) {
            rows[k][s] = row[neurons[k]];
        }
    }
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

// Gives the coefficients of these neurons the slopes that they have been reshaped with. Each of a
// few is scaled alone, and many as whole rows.
static void scale_neurons(const Chain *chain, const int *neurons, int count) {
    const Kernel *kernel = chain->pass->kernel;
    const double *slope = chain->panel->slope;
    if (count * kernel->lanes >= chain->width) {
        kernel->scale_columns(row_of(chain, 0), chain->held, slope, chain->width);
        return;
    }
    for (int s = 0; s < chain->held && count > 0; s++) {
        double *row = row_of(chain, s);
        for (int k = 0; k < count; k++) {
            row[neurons[k]] *= slope[neurons[k]];
        }
    }
}

// Puts a band in place of neuron i, with a symbol if there is room for one.
static void relax_neuron(Chain *chain, int i, const TapeVariable *symbol) {
    chain->panel->slope[i] = symbol->slope;
    reshape(chain, i, symbol->slope, symbol->offset, symbol->radius);
    if (has_room(chain) && form_is_usable(&symbol->argument) && symbol->radius < ROUND_HUGE) {
        relax_add_symbol(chain->pass, symbol);
        chain->panel->pending[chain->pending_count++] = i;
    } else {
        chain->panel->error[i] += symbol->radius;
    }
}

// Narrows the ranges of the open neurons by backward substitution.
static void tighten(Chain *chain, int open) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    for (int done = 0; done < open && relax_tightens(pass); done += COLUMNS_AT_ONCE) {
        const int *neurons = panel->open + done;
        int count = open - done < COLUMNS_AT_ONCE ? open - done : COLUMNS_AT_ONCE;
        size_t mark = pass->arena_used;
        Form forms[COLUMNS_AT_ONCE];
        Interval ranges[COLUMNS_AT_ONCE];
        take_forms(chain, neurons, count, 0, forms);
        for (int k = 0; k < count; k++) {
            ranges[k] = (Interval){panel->lo[neurons[k]], panel->hi[neurons[k]]};
        }
        relax_tighten(pass, forms, ranges, count);
        for (int k = 0; k < count; k++) {
            panel->lo[neurons[k]] = ranges[k].lo;
            panel->hi[neurons[k]] = ranges[k].hi;
        }
        pass->arena_used = mark;
    }
}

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

// Relaxes the ReLUs whose ranges hold zero, as far as backward substitution leaves them so.
static void relax_relus(Chain *chain, const PlanNode *node, double left, int open) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    tighten(chain, open);
    for (int done = 0; done < open; done += COLUMNS_AT_ONCE) {
        const int *neurons = panel->open + done;
        int count = open - done < COLUMNS_AT_ONCE ? open - done : COLUMNS_AT_ONCE;
        size_t mark = pass->arena_used;
        Form forms[COLUMNS_AT_ONCE];
        take_forms(chain, neurons, count, 0, forms);
        for (int k = 0; k < count; k++) {
            int i = neurons[k];
            if (panel->lo[i] < 0 && panel->hi[i] > 0) {
                TapeVariable symbol = relax_relu(left, (Interval){panel->lo[i], panel->hi[i]});
                symbol.value = node->atom.input + i;
                symbol.argument = forms[k];
                relax_neuron(chain, i, &symbol);
            }
        }
        pass->arena_used = mark;
    }
}

// Applies max(left * x, x). A neuron that is surely zero leaves the live list, and costs no more.
static void apply_relus(Chain *chain, const PlanNode *node, double left) {
    Panel *panel = chain->panel;
    const double *lo = panel->lo;
    const double *hi = panel->hi;
    int neurons = chain->neurons;
    int open = 0;
    decide_neurons(chain, node);
    for (int i = 0; i < neurons; i++) {
        panel->open[open] = i;
        open += (lo[i] < 0) & (hi[i] > 0);
    }
    relax_relus(chain, node, left, open);
    if (left != 0) {
        for (int i = 0; i < neurons; i++) {
            if (hi[i] <= 0) {
                panel->slope[i] = left;
                reshape(chain, i, left, 0, 0);
            }
        }
        chain->pass->kernel->scale_columns(row_of(chain, 0), chain->held, panel->slope,
                                           chain->width);
        return;
    }
    scale_neurons(chain, panel->open, open);
    int live = 0;
    for (int i = 0; i < neurons; i++) {
        panel->live[live] = i;
        live += hi[i] > 0;
    }
    chain->live = panel->live;
    chain->live_count = live;
    for (int i = 0; i < neurons && chain->smooth; i++) {
        panel->slope[i] = hi[i] > 0 ? panel->slope[i] : 0;
    }
}

// Applies tanh or the sigmoid, and leaves the bands' radii in the remainder.
static void apply_s_curves(Chain *chain, AtomKind kind) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    KernelBands bands = curvature_add_smooth(
        &pass->curvature, kind, (CurvatureLayer){panel, chain->width, chain->held, pass->radius});
    chain->smooth = true;
    pass->kernel->scale_columns(row_of(chain, 0), chain->held, bands.slope, chain->width);
    for (int i = 0; i < chain->neurons; i++) {
        reshape(chain, i, bands.slope[i], bands.offset[i], bands.radius[i]);
        panel->remainder[i] += bands.radius[i];
    }
}

// Gives every neuron a band and a symbol.
static void apply_curves(Chain *chain, const Atom *atom) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    for (int i = 0; i < chain->neurons; i++) {
        Interval range = {panel->lo[i], panel->hi[i]};
        TapeVariable symbol = relax_curve(atom, range, atom_image(atom, range));
        size_t mark = pass->arena_used;
        take_forms(chain, &i, 1, 0, &symbol.argument);
        relax_neuron(chain, i, &symbol);
        pass->arena_used = mark;
    }
    pass->kernel->scale_columns(row_of(chain, 0), chain->held, panel->slope, chain->width);
}

// Applies what stands between two layers: an atom, or with NULL nothing.
static void apply_atom(Chain *chain, const PlanNode *node) {
    const Atom *atom = node != NULL ? &node->atom.function : NULL;
    double left = 0;
    if (atom != NULL && (atom->kind == ATOM_TANH || atom->kind == ATOM_SIGMOID) &&
        !chain->pass->request->detailed) {
        apply_s_curves(chain, atom->kind);
        return;
    }
    for (int i = 0; i < chain->width; i += FORM_PADDING) {
        static const double ONES[FORM_PADDING] = {1, 1, 1, 1, 1, 1, 1, 1};
        memcpy(chain->panel->slope + i, ONES, sizeof ONES);
    }
    if (atom != NULL && atom_is_relu_like(atom, &left)) {
        apply_relus(chain, node, left);
    } else if (atom != NULL) {
        apply_curves(chain, atom);
    }
    if (chain->smooth) {
        curvature_add_plain(&chain->pass->curvature, chain->panel->slope, chain->width);
    }
}

// Narrows the outputs' remainders to what the bands' errors can add, and centres them on that.
static void trace_remainders(const Chain *chain, int last_node) {
    Panel *panel = chain->panel;
    Interval ranges[FEW_OUTPUTS];
    for (int i = 0; i < chain->neurons; i++) {
        ranges[i] = (Interval){-panel->remainder[i], panel->remainder[i]};
    }
    curvature_trace(&chain->pass->curvature, last_node, ranges);
    for (int i = 0; i < chain->neurons; i++) {
        double middle = interval_middle(ranges[i]);
        panel->remainder[i] = interval_radius_about(ranges[i], middle);
        panel->rows[i] += middle; // carry_errors has paid for this
    }
}

// Gives each output a symbol for its remainder, and takes the outputs out of the panel.
static void scatter(Chain *chain, int last_node) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    int first_value = pass->program->plan->nodes[last_node].first;
    int room = pass->program->variable_limit - pass->variables;
    int symbols = 0;
    if (chain->smooth) {
        symbols = chain->neurons < room ? chain->neurons : room;
    }
    if (chain->smooth && chain->neurons <= FEW_OUTPUTS) {
        trace_remainders(chain, last_node);
    }
    for (int i = 0; i < chain->neurons; i++) {
        int value = first_value + i;
        Form *form = &pass->forms[value];
        double *row = pass->arena + pass->arena_used;
        take_forms(chain, &i, 1, i < symbols ? i + 1 : 0, form);
        pass->ranges[value] = (Interval){panel->lo[i], panel->hi[i]};
        pass->sharp[value] = !chain->smooth;
        if (!form_is_usable(form)) {
            *form = form_of_range(pass->ranges[value]);
        } else if (i < symbols) {
            row[chain->held + i] = 1;
            form->count = chain->held + i + 1;
            form->error = panel->error[i];
        }
    }
    Form blame = {.coef = pass->curvature.blame, .count = pass->program->inputs};
    for (int i = 0; i < symbols; i++) {
        relax_add_symbol(pass, &(TapeVariable){TAPE_PLAIN, .value = -1,
                                               .radius = panel->remainder[i], .argument = blame});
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
            continue;
        }
        if (n > first_node) {
            apply_atom(chain, nodes[n - 1].kind == NODE_ATOM ? &nodes[n - 1] : NULL);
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

void chain_evaluate(Pass *pass, int first_node) {
    const Program *program = pass->program;
    const PlanNode *nodes = program->plan->nodes;
    int last_node = program->chain_end[first_node];
    Chain chain = {.pass = pass, .panel = &pass->panel};
    curvature_rewind(&pass->curvature);
    // The values inside a chain get no ranges of their own, but a guard may look at them.
    for (int v = nodes[first_node].first; program->partial && v < nodes[last_node].first; v++) {
        pass->ranges[v] = INTERVAL_ENTIRE;
    }
    if (!run_chain(&chain, first_node, last_node)) {
        saturate_chain(pass, first_node, last_node);
    }
}
