#include "solver/pass/chain.h"

#include "numeric/atom.h"
#include "solver/pass/relax.h"
#include "solver/pass/span.h"

// A smooth neuron gets no symbol, for a layer of them would fill the rows. Its error goes into the
// remainder, which passes through the absolute weights and so bounds each later neuron's share of
// such errors. A backward pass then finds what truly reaches the outputs, if they are no more than
// this.
enum { FEW_OUTPUTS = 16 };

typedef struct {
    Pass *pass;
    Panel *panel;
    int neurons;
    int width;
    int held; // the variables that the rows hold
    int live_count;
    int pending_count;
    int first_smooth; // the first node with remainder, or -1
    double *slope;    // of the present layer's neurons, from that node on
    double *smooth;   // and the errors that they add to the remainder
} Chain;

void chain_init(Panel *panel, Blocks *blocks, const Program *program, size_t bytes) {
    const Plan *plan = program->plan;
    size_t width = (size_t)program->widest;
    size_t rows = bytes / (2 * width * sizeof(double));
    int capacity = rows < (size_t)program->variable_limit ? (int)rows : program->variable_limit;
    capacity =
        capacity > program->inputs + FORM_PADDING ? capacity : program->inputs + FORM_PADDING;
    size_t neurons = 0;
    for (int n = 0; n < plan->node_count; n++) {
        neurons +=
            plan->nodes[n].kind == NODE_DENSE ? (size_t)form_padded(plan->nodes[n].count) : 0;
    }
    *panel = (Panel){
        .rows = BLOCK_TAKE(blocks, (capacity + 1) * width, double),
        .spare = BLOCK_TAKE(blocks, (capacity + 1) * width, double),
        .capacity = capacity,
        .error = BLOCK_TAKE(blocks, 2 * width, double),
        .size = BLOCK_TAKE(blocks, width, double),
        .lo = BLOCK_TAKE(blocks, width, double),
        .hi = BLOCK_TAKE(blocks, width, double),
        .work = BLOCK_TAKE(blocks, 2 * width, double),
        .history = BLOCK_TAKE(blocks, 2 * neurons, double),
        .blame = BLOCK_TAKE(blocks, form_padded(program->inputs), double),
        .live = BLOCK_TAKE(blocks, width, int),
        .pending = BLOCK_TAKE(blocks, width, int),
        .open = BLOCK_TAKE(blocks, width, int),
    };
    panel->remainder = panel->error != NULL ? panel->error + width : NULL;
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
        panel->error[i] = form->error;
        panel->remainder[i] = 0;
        panel->size[i] = form->size;
        for (int s = 0; s < chain->held; s++) {
            row_of(chain, s)[i] = form_coef(form, s);
        }
    }
    keep_all(chain);
    return true;
}

static void apply_layer(Chain *chain, const ProgramLayer *layer) {
    const Kernel *kernel = chain->pass->kernel;
    Panel *panel = chain->panel;
    KernelProduct product = {panel->rows,     chain->width, 1,
                             1 + chain->held, panel->live,  chain->live_count,
                             layer->weights,  layer->width, layer->width,
                             panel->spare,    layer->width};
    kernel->multiply(&product);
    kernel->add_scaled(panel->spare, 1, layer->bias, layer->width);
    // The products' rounding errors pass through the absolute weights along with the inputs' own.
    double unit = (chain->live_count + 8) * ROUND_UNIT;
    ptrdiff_t widest = chain->pass->program->widest;
    memcpy(panel->work, panel->error, (size_t)chain->width * sizeof(double));
    memcpy(panel->work + widest, panel->remainder, (size_t)chain->width * sizeof(double));
    kernel->add_scaled(panel->work, unit, panel->size, chain->width);
    product.left = panel->work;
    product.out = panel->error;
    product.left_row = product.out_row = widest;
    product.rows = 2;
    kernel->multiply_abs(&product);
    for (int i = 0; i < layer->width; i++) {
        panel->error[i] += 2 * ROUND_UNIT * fabs(layer->bias[i]) + ROUND_TINY;
        panel->remainder[i] *= 1 + unit;
    }
    double *old = panel->rows;
    int old_width = chain->slope != chain->smooth ? chain->width : 0; // none before the first layer
    panel->rows = panel->spare;
    panel->spare = old;
    chain->neurons = layer->rows;
    chain->width = layer->width;
    for (int p = 0; p < chain->pending_count; p++) {
        memcpy(row_of(chain, chain->held++),
               layer->weights + (ptrdiff_t)panel->pending[p] * layer->width,
               (size_t)layer->width * sizeof(double));
    }
    chain->pending_count = 0;
    chain->slope = chain->smooth + old_width;
    chain->smooth = chain->slope + chain->width;
    for (int i = 0; i < chain->width && chain->first_smooth >= 0; i++) {
        chain->slope[i] = 1;
        chain->smooth[i] = 0;
    }
}

// Sets each neuron's size and range. False where one is too large for a form.
static bool measure(Chain *chain) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    const Zonotope *set = &pass->set;
    KernelProduct product = {.left = pass->loose,
                             .left_column = 1,
                             .depth = chain->held,
                             .right = row_of(chain, 0),
                             .right_row = chain->width,
                             .width = chain->width,
                             .out = panel->work};
    pass->kernel->multiply_abs(&product);
    product.left = set->generators;
    product.left_row = 1;
    product.left_column = set->stride;
    product.rows = set->count;
    product.depth = set->dimension;
    pass->kernel->add_abs_rows(&product);
    product.left = pass->radius;
    product.left_column = 1;
    product.out = panel->size;
    pass->kernel->multiply_abs(&product);
    int terms = chain->held + set->count + set->dimension + 4;
    double total = 0;
    for (int i = 0; i < chain->width; i++) {
        double centre = panel->rows[i];
        double radius = panel->work[i] + panel->error[i] + panel->remainder[i];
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

// Turns neuron i into slope * itself + offset, give or take `radius`.
static void reshape(Chain *chain, int i, double slope, double offset, double radius) {
    Panel *panel = chain->panel;
    panel->rows[i] = slope * panel->rows[i] + offset;
    panel->size[i] = fabs(slope) * panel->size[i] + fabs(offset) + radius;
    panel->remainder[i] *= fabs(slope);
    panel->error[i] = fabs(slope) * panel->error[i] + round_slack(panel->size[i], 2);
}

static void scale_neuron(Chain *chain, int i, double slope) {
    chain->slope[i] = slope;
    for (int s = 0; s < chain->held; s++) {
        row_of(chain, s)[i] *= slope;
    }
}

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

static void apply_relus(Chain *chain, const PlanNode *node, double left) {
    Panel *panel = chain->panel;
    int open = 0;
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
    Panel *panel = chain->panel;
    for (int i = 0; i < chain->width; i++) {
        panel->lo[i] = chain->smooth[i] / (panel->hi[i] - panel->lo[i]);
    }
    for (int s = 0; s < chain->pass->program->inputs; s++) {
        panel->blame[s] += chain->pass->kernel->abs_dot(row_of(chain, s), panel->lo, chain->width);
    }
}

static void apply_s_curves(Chain *chain, const PlanNode *node) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    double *offset = panel->work;
    if (chain->first_smooth < 0) {
        chain->first_smooth = (int)(node - pass->program->plan->nodes);
    }
    pass->kernel->bands(
        node->atom.function.kind,
        &(KernelBands){panel->lo, panel->hi, chain->slope, offset, chain->smooth, chain->width});
    blame_inputs(chain);
    pass->kernel->scale_columns(row_of(chain, 0), chain->held, chain->slope, chain->width);
    for (int i = 0; i < chain->neurons; i++) {
        reshape(chain, i, chain->slope[i], offset[i], chain->smooth[i]);
        panel->remainder[i] += chain->smooth[i];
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
// neurons of each one's error times its gain to that output. It uses up the rows.
static void trace_remainder(const Chain *chain, int last_node, int first, double *remainder) {
    const Program *program = chain->pass->program;
    const Kernel *kernel = program->kernel;
    const PlanNode *nodes = program->plan->nodes;
    const double *slope = chain->slope;
    double *gain = chain->panel->rows; // a row for each output
    double *spare = chain->panel->spare;
    int outputs = chain->neurons - first < FORM_PADDING ? chain->neurons - first : FORM_PADDING;
    int terms = 0;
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
        kernel->multiply_transposed(gain, outputs, layer->weights, width, layer->width, spare);
        slope -= (ptrdiff_t)2 * width;
        for (int r = 0; r < outputs; r++) {
            sums[r] += kernel->abs_dot(spare + (ptrdiff_t)r * width, slope + width, width);
        }
        kernel->scale_columns(spare, outputs, slope, width);
        terms += layer->width + width + 4;
        double *old = gain;
        gain = spare;
        spare = old;
    }
    for (int r = 0; r < outputs; r++) {
        double *own = &remainder[first + r];
        *own = fmin(*own, sums[r] + round_slack(*own, 2 * terms));
    }
}

// Gives each output a symbol for its remainder, and takes the outputs out of the panel.
static void scatter(Chain *chain, int last_node) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    int first_value = pass->program->plan->nodes[last_node].first;
    bool smooth = chain->first_smooth >= 0;
    int room = pass->program->variable_limit - pass->variables;
    int symbols = !smooth ? 0 : chain->neurons < room ? chain->neurons : room;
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
    Chain chain = {.pass = pass,
                   .panel = &pass->panel,
                   .first_smooth = -1,
                   .slope = pass->panel.history,
                   .smooth = pass->panel.history};
    memset(pass->panel.blame, 0, (size_t)program->inputs * sizeof(double));
    // The values inside a chain get no ranges of their own, but a guard may look at them.
    for (int v = nodes[first_node].first; program->partial && v < nodes[last_node].first; v++) {
        pass->ranges[v] = INTERVAL_ENTIRE;
    }
    bool done = run_chain(&chain, first_node, last_node);
    if (!done) {
        span_chain(pass, first_node, last_node);
    }
}
