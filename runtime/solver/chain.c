#include "solver/chain.h"

#include "numeric/atom.h"
#include "solver/relax.h"
#include "solver/span.h"

// With no more outputs than this, the symbols of a chain's smooth neurons merge into one for each.
enum { FEW_OUTPUTS = 8 };

typedef struct {
    Pass *pass;
    Panel *panel;
    int neurons;
    int width;
    int held; // the variables that the rows hold
    int live_count;
    int pending_count;
    int unrecorded; // the last variables, which are smooth neurons' symbols and not on the tape yet
} Chain;

void chain_init(Panel *panel, Blocks *blocks, const Program *program, size_t bytes) {
    size_t width = (size_t)program->widest;
    size_t rows = bytes / (2 * width * sizeof(double));
    int capacity = rows < (size_t)program->variable_limit ? (int)rows : program->variable_limit;
    capacity = capacity > program->inputs ? capacity : program->inputs;
    double *vectors = BLOCK_TAKE(blocks, 7 * width, double);
    int *lists = BLOCK_TAKE(blocks, 3 * width, int);
    *panel = (Panel){
        .rows = BLOCK_TAKE(blocks, (capacity + 1) * width, double),
        .spare = BLOCK_TAKE(blocks, (capacity + 1) * width, double),
        .capacity = capacity,
        .blame = BLOCK_TAKE(blocks, form_padded(program->inputs), double),
    };
    if (!blocks->failed) {
        double **parts[] = {&panel->error, &panel->size,   &panel->lo,    &panel->hi,
                            &panel->slope, &panel->offset, &panel->radius};
        for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
            *parts[i] = vectors + i * width;
        }
        panel->live = lists;
        panel->pending = lists + width;
        panel->open = lists + 2 * width;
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

static bool gather(Chain *chain, const PlanNode *node) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    chain->neurons = program_operand_count(pass->program->plan, node);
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
    memcpy(panel->radius, panel->error, (size_t)chain->width * sizeof(double));
    kernel->add_scaled(panel->radius, unit, panel->size, chain->width);
    product.left = panel->radius;
    product.out = panel->error;
    kernel->multiply_abs(&product);
    for (int i = 0; i < layer->width; i++) {
        panel->error[i] += 2 * ROUND_UNIT * fabs(layer->bias[i]) + ROUND_TINY;
    }
    double *old = panel->rows;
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
                             .out = panel->radius};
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
        double radius = panel->radius[i] + panel->error[i];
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
    return (Form){row, chain->held, panel->rows[i], panel->error[i], panel->size[i]};
}

static bool has_room(const Chain *chain) {
    return chain->pass->variables < chain->panel->capacity;
}

// Puts the smooth neurons' symbols on the tape as they are.
static void record_smooth(Chain *chain) {
    Pass *pass = chain->pass;
    pass->variables -= chain->unrecorded;
    for (; chain->unrecorded > 0; chain->unrecorded--) {
        TapeVariable symbol = {TAPE_PLAIN, .value = -1, .radius = pass->radius[pass->variables],
                               .argument = {chain->panel->blame, pass->program->inputs}};
        relax_add_symbol(pass, &symbol);
    }
}

// Turns neuron i into slope * itself + offset, give or take `radius`.
static void reshape(Chain *chain, int i, double slope, double offset, double radius) {
    Panel *panel = chain->panel;
    panel->rows[i] = slope * panel->rows[i] + offset;
    panel->size[i] = fabs(slope) * panel->size[i] + fabs(offset) + radius;
    panel->error[i] = fabs(slope) * panel->error[i] + round_slack(panel->size[i], 2);
}

static void scale_neuron(Chain *chain, int i, double slope) {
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

static void apply_hinges(Chain *chain, const PlanNode *node, double left) {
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
            TapeVariable symbol = relax_hinge(left, (Interval){panel->lo[i], panel->hi[i]});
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
}

static void apply_s_curves(Chain *chain, AtomKind kind) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    pass->kernel->bands(kind, &(KernelBands){panel->lo, panel->hi, panel->slope, panel->offset,
                                             panel->radius, chain->width});
    // Each input is to blame for a neuron's error by its share in that neuron's range.
    for (int i = 0; i < chain->width; i++) {
        panel->lo[i] = panel->radius[i] / (panel->hi[i] - panel->lo[i]);
    }
    for (int s = 0; s < pass->program->inputs; s++) {
        panel->blame[s] += pass->kernel->abs_dot(row_of(chain, s), panel->lo, chain->width);
    }
    pass->kernel->scale_columns(row_of(chain, 0), chain->held, panel->slope, chain->width);
    for (int i = 0; i < chain->neurons; i++) {
        reshape(chain, i, panel->slope[i], panel->offset[i], panel->radius[i]);
        if (has_room(chain)) {
            pass->radius[pass->variables] = pass->loose[pass->variables] = panel->radius[i];
            pass->variables++;
            chain->unrecorded++;
            panel->pending[chain->pending_count++] = i;
        } else {
            panel->error[i] += panel->radius[i];
        }
    }
}

static void apply_atom(Chain *chain, const PlanNode *node) {
    const Atom *atom = &node->atom.function;
    double left = 0;
    if ((atom->kind == ATOM_TANH || atom->kind == ATOM_SIGMOID) &&
        !chain->pass->request->detailed) {
        apply_s_curves(chain, atom->kind);
        return;
    }
    record_smooth(chain);
    if (atom_is_hinge(atom, &left)) {
        apply_hinges(chain, node, left);
        return;
    }
    for (int i = 0; i < chain->neurons; i++) {
        Interval range = {chain->panel->lo[i], chain->panel->hi[i]};
        relax_neuron(chain, i, relax_curve(atom, range, atom_image(atom, range)));
    }
}

// Replaces the unrecorded symbols by one for each output, which keeps later forms short.
static void merge_smooth(Chain *chain) {
    Pass *pass = chain->pass;
    Panel *panel = chain->panel;
    int first = pass->variables - chain->unrecorded;
    pass->kernel->multiply_abs(&(KernelProduct){.left = pass->radius + first,
                                                .left_column = 1,
                                                .depth = chain->unrecorded,
                                                .right = row_of(chain, first),
                                                .right_row = chain->width,
                                                .width = chain->width,
                                                .out = panel->radius});
    memset(row_of(chain, first), 0, (size_t)chain->neurons * (size_t)chain->width * sizeof(double));
    for (int i = 0; i < chain->neurons; i++) {
        pass->radius[first + i] = round_sum_up(panel->radius[i], chain->unrecorded);
        row_of(chain, first + i)[i] = 1;
    }
    chain->unrecorded = chain->neurons;
    chain->held = pass->variables = first + chain->neurons;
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
    if (chain->neurons <= FEW_OUTPUTS && chain->unrecorded > chain->neurons) {
        merge_smooth(chain);
    }
    for (int i = 0; i < chain->neurons; i++) {
        int value = nodes[last_node].first + i;
        pass->ranges[value] = (Interval){chain->panel->lo[i], chain->panel->hi[i]};
        pass->forms[value] = neuron_form(chain, i, relax_take_row(pass, chain->held));
        pass->sharp[value] = true;
        if (!form_is_usable(&pass->forms[value])) {
            pass->forms[value] = form_of_range(pass->ranges[value]);
        }
    }
    return true;
}

// Where the forms have failed, intervals may still bound a network that saturates.
static void span_chain(Pass *pass, int first_node, int last_node) {
    const PlanNode *nodes = pass->program->plan->nodes;
    for (const PlanNode *node = &nodes[first_node]; node <= &nodes[last_node]; node++) {
        for (int i = 0; i < node->count; i++) {
            int value = node->first + i;
            pass->ranges[value] = span_value(&pass->scene, node, i);
            pass->forms[value] = form_of_range(pass->ranges[value]);
            pass->sharp[value] = true;
        }
    }
}

void chain_evaluate(Pass *pass, int first_node) {
    const Program *program = pass->program;
    const PlanNode *nodes = program->plan->nodes;
    int last_node = program->chain_end[first_node];
    Chain chain = {.pass = pass, .panel = &pass->panel};
    memset(pass->panel.blame, 0, (size_t)program->inputs * sizeof(double));
    // The values inside a chain get no ranges of their own, but a guard may look at them.
    for (int v = nodes[first_node].first; program->partial && v < nodes[last_node].first; v++) {
        pass->ranges[v] = INTERVAL_ENTIRE;
    }
    bool done = run_chain(&chain, first_node, last_node);
    record_smooth(&chain);
    if (!done) {
        span_chain(pass, first_node, last_node);
    }
}
