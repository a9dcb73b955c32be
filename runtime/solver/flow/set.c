#include "solver/flow/set.h"

#include "solver/pass/relax.h"

// The pass's symbols that keep a generator of their own. Further ones are boxed.
enum { MOST_START_SYMBOLS = 256 };

// A box side above this share of an input's range gets a generator, so that maps turn it with the
// set. Smaller ones stay loose.
#define LOOSE_SHARE 1e-6

void flow_set_init(FlowSet *set, Blocks *blocks, const Field *field, const Pass *pass) {
    size_t states = (size_t)field->states;
    size_t inputs = (size_t)field->inputs;
    size_t width = (size_t)form_padded(field->inputs);
    size_t variables = states + (size_t)field->generators;
    *set = (FlowSet){.field = field, .kernel = pass->kernel, .width = (int)width};
    zonotope_init(&set->error, blocks, pass->kernel, field->states);
    set->start_room = pass->set.stride + MOST_START_SYMBOLS;
    set->stride =
        form_padded(set->start_room + field->inputs + 1) + set->error.stride + FORM_PADDING;
    set->origin = BLOCK_TAKE(blocks, width, double);
    set->reach = BLOCK_TAKE(blocks, width, double);
    set->start.rows = BLOCK_TAKE(blocks, inputs * (size_t)set->stride, double);
    set->start.loose = BLOCK_TAKE(blocks, width, double);
    set->centre = BLOCK_TAKE(blocks, states, double);
    set->map = BLOCK_TAKE(blocks, states * width, double);
    set->box = BLOCK_TAKE(blocks, inputs, Interval);
    set->middle = BLOCK_TAKE(blocks, width, double);
    set->radius = BLOCK_TAKE(blocks, width, double);
    set->now.rows = BLOCK_TAKE(blocks, inputs * (size_t)set->stride, double);
    set->now.loose = BLOCK_TAKE(blocks, width, double);
    set->next_map = BLOCK_TAKE(blocks, states * width, double);
    set->next_centre = BLOCK_TAKE(blocks, states, double);
    set->sizes = BLOCK_TAKE(blocks, states, double);
    set->error_forms = BLOCK_TAKE(blocks, states, Form);
    set->error_rows = BLOCK_TAKE(blocks, states * (size_t)form_padded((int)variables), double);
    set->ones = BLOCK_TAKE(blocks, set->stride + form_padded((int)variables), double);
    for (int i = 0; i < set->stride + (int)variables && !blocks->failed; i++) {
        set->ones[i] = 1;
    }
}

static double *row_of(const FlowSet *set, const FlowSpan *span, int input) {
    return span->rows + (ptrdiff_t)input * set->stride;
}

static void clear_columns(const FlowSet *set, const FlowSpan *span, int from, int to) {
    for (int i = 0; i < set->field->inputs; i++) {
        memset(row_of(set, span, i) + from, 0, (size_t)(to - from) * sizeof(double));
    }
}

// A query multiplies the rows by a vector and adds up the sizes, or does so for two such products.
// That rounds each generator's entry through `inputs` terms and the sum through `count` more.
static void allow_for_queries(const FlowSet *set, FlowSpan *span) {
    for (int i = 0; i < set->field->inputs; i++) {
        double size = set->kernel->abs_dot(row_of(set, span, i), set->ones, span->count);
        double slack = round_slack(size, set->field->inputs + span->count + 4);
        span->loose[i] = field_up(set->field, span->loose[i] + slack);
    }
}

// Gives each of the step's later variables a generator, unless it moves one input alone.
static int gather_symbols(FlowSet *set, const Pass *pass, const Form *forms, int count) {
    int inputs = set->field->inputs;
    int variables = 0;
    for (int i = 0; i < inputs; i++) {
        variables = forms[i].count > variables ? forms[i].count : variables;
    }
    for (int s = pass->set.dimension; s < variables; s++) {
        int moved = 0;
        for (int i = 0; i < inputs; i++) {
            moved += form_coef(&forms[i], s) != 0;
        }
        bool is_shared = moved > 1 && count < set->start_room;
        for (int i = 0; i < inputs && moved > 0; i++) {
            double entry = form_coef(&forms[i], s) * pass->radius[s];
            if (is_shared) {
                row_of(set, &set->start, i)[count] = entry;
            } else {
                set->start.loose[i] += fabs(entry);
            }
        }
        count += is_shared;
    }
    return count;
}

// Writes the forms of z in the generators of the pass's zonotope and in its symbols. That is
// the sum which relax_form_range bounds, so its slack pays for the rounding here.
static void gather(FlowSet *set, const Pass *pass, const Form *forms) {
    const Zonotope *carried = &pass->set;
    int inputs = set->field->inputs;
    FlowSpan *start = &set->start;
    for (int i = 0; i < inputs; i++) {
        const Form *form = &forms[i];
        int depth = form->count < carried->dimension ? form->count : carried->dimension;
        set->kernel->multiply(
            &(KernelProduct){form->coef, 0, 1, 1, NULL, depth, carried->generators, carried->stride,
                             form_padded(carried->count), row_of(set, start, i), 0});
        start->loose[i] =
            form->error + round_slack(form->size, relax_range_terms(pass, form->count));
        for (int k = 0; k < depth; k++) {
            start->loose[i] += fabs(form->coef[k]) * carried->loose[k];
        }
    }
    int count = gather_symbols(set, pass, forms, carried->count);
    clear_columns(set, start, count, form_padded(count + inputs + 1));
    for (int i = 0; i < inputs; i++) {
        row_of(set, start, i)[count] = forms[i].centre;
    }
    count++;
    for (int i = 0; i < inputs; i++) {
        if (start->loose[i] > LOOSE_SHARE * set->reach[i]) {
            row_of(set, start, i)[count++] = start->loose[i];
            start->loose[i] = 0;
        }
    }
    start->count = form_padded(count);
    allow_for_queries(set, start);
}

// The subtraction rounds once. The form's size less its old centre would cancel, so the rest of the
// size is kept with that rounding to spare.
static Form less_origin(Form form, double origin) {
    double rest = form.size - fabs(form.centre) + round_slack(form.size, form.count);
    form.centre -= origin;
    form.error = round_sum_up(form.error + ROUND_UNIT * fabs(form.centre), 2);
    form.size = rest + fabs(form.centre);
    return form;
}

bool flow_set_begin(FlowSet *set, const Pass *pass, Form *forms, const Interval *ranges) {
    const Field *field = set->field;
    for (int i = 0; i < field->inputs; i++) {
        Form around = form_of_range(ranges[i]);
        bool usable = form_is_usable(&around);
        if (!usable && i < field->states) {
            return false;
        }
        set->box[i] = usable ? ranges[i] : INTERVAL_UNDEFINED;
        set->origin[i] = set->middle[i] = around.centre;
        set->reach[i] = set->radius[i] = usable ? around.error : 0;
        forms[i] = usable
                       ? less_origin(form_is_usable(&forms[i]) ? forms[i] : around, around.centre)
                       : (Form){0};
    }
    gather(set, pass, forms);
    set->now.count = set->start.count;
    for (int i = 0; i < field->inputs; i++) {
        memcpy(row_of(set, &set->now, i), row_of(set, &set->start, i),
               (size_t)set->start.count * sizeof(double));
        set->now.loose[i] = set->start.loose[i];
    }
    memset(set->map, 0, (size_t)field->states * (size_t)set->width * sizeof(double));
    for (int i = 0; i < field->states; i++) {
        set->centre[i] = set->origin[i];
        set->map[i * set->width + i] = 1;
        set->next_centre[i] = 0;
    }
    zonotope_set_box(&set->error, set->next_centre);
    return true;
}

// Row i of the move, applied to the centre and the map. Its part on the old error, its generators
// and all rounding make the form of the new error. The centre and each entry of the map are sums
// over the states, and `size` is that of their terms.
static void move_state(FlowSet *set, const FlowMove *move, int i) {
    const Field *field = set->field;
    int states = field->states;
    int count = states + field->generators;
    const double *row = move->map + (ptrdiff_t)i * set->width;
    double *coef = set->error_rows + (ptrdiff_t)i * form_padded(count);
    double centre = 0;
    double size = 0;
    double reach = 0;
    for (int k = 0; k < states; k++) {
        centre += row[k] * (set->centre[k] - set->middle[k]);
        size += fabs(row[k]) * set->sizes[k];
        reach += fabs(row[k]) * set->error.radius[k];
        coef[k] = row[k];
    }
    for (int k = states; k < field->inputs; k++) {
        set->next_map[i * set->width + k] += row[k];
        size += fabs(row[k]) * set->reach[k];
    }
    for (int j = 0; j < field->generators; j++) {
        coef[states + j] = move->generators[i * field->generators + j];
        reach += fabs(coef[states + j]);
    }
    set->next_centre[i] = move->centre[i] + centre;
    double error = move->error[i] + field->unit * size + ROUND_UNIT * fabs(set->next_centre[i]);
    error = field_up(field, error);
    set->error_forms[i] = (Form){coef, count, 0, error, reach + error};
}

// Writes inputs - middle = map * z + (centre - middle) + error in generators.
static void refresh_span(FlowSet *set) {
    const Field *field = set->field;
    const Zonotope *error = &set->error;
    FlowSpan *now = &set->now;
    int first = set->start.count;
    now->count = form_padded(first + error->count + 1);
    set->kernel->multiply(&(KernelProduct){set->map, set->width, 1, field->states, NULL,
                                           field->inputs, set->start.rows, set->stride, first,
                                           now->rows, set->stride});
    clear_columns(set, now, first, now->count);
    for (int i = 0; i < field->states; i++) {
        double *row = row_of(set, now, i) + first;
        memcpy(row, error->generators + (ptrdiff_t)i * error->stride,
               (size_t)error->count * sizeof *row);
        row[error->count] = set->centre[i] - set->middle[i];
        // The start's loose parts pay for the product, as for a query.
        now->loose[i] = error->loose[i] + set->kernel->abs_dot(set->map + (ptrdiff_t)i * set->width,
                                                               set->start.loose, set->width);
    }
    for (int i = field->states; i < field->inputs; i++) {
        now->loose[i] = set->start.loose[i];
    }
    allow_for_queries(set, now);
}

bool flow_set_move(FlowSet *set, const FlowMove *move) {
    const Field *field = set->field;
    int states = field->states;
    for (int k = 0; k < states; k++) {
        set->sizes[k] =
            fabs(set->centre[k] - set->middle[k]) +
            set->kernel->abs_dot(set->map + (ptrdiff_t)k * set->width, set->reach, set->width);
    }
    set->kernel->multiply(&(KernelProduct){move->map, set->width, 1, states, NULL, states, set->map,
                                           set->width, set->width, set->next_map, set->width});
    bool usable = true;
    for (int i = 0; i < states; i++) {
        move_state(set, move, i);
        usable &= set->error_forms[i].size < ROUND_HUGE / 4;
    }
    double *old = set->map;
    set->map = set->next_map;
    set->next_map = old;
    for (int i = 0; i < states; i++) {
        Form around = form_of_range(move->box[i]);
        usable &= form_is_usable(&around);
        set->centre[i] = set->next_centre[i];
        set->box[i] = move->box[i];
        set->middle[i] = around.centre;
        set->radius[i] = around.error;
    }
    if (usable) {
        zonotope_advance(&set->error, set->error_forms, set->ones, states + field->generators);
        refresh_span(set);
    }
    return usable;
}

static double spread(const FlowSet *set, const FlowSpan *span, const double *row,
                     const double *radius) {
    const Kernel *kernel = set->kernel;
    double by_generators = kernel->abs_sum(&(KernelProduct){.left = row,
                                                            .depth = set->field->inputs,
                                                            .right = span->rows,
                                                            .right_row = set->stride,
                                                            .width = span->count}) +
                           kernel->abs_dot(row, span->loose, set->width);
    return field_up(set->field, real_min(by_generators, kernel->abs_dot(row, radius, set->width)));
}

double flow_set_spread(const FlowSet *set, const double *row) {
    return spread(set, &set->now, row, set->radius);
}

double flow_set_start_spread(const FlowSet *set, const double *row) {
    return spread(set, &set->start, row, set->reach);
}
