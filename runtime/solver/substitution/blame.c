#include "solver/substitution/blame.h"

// A ReLU is worth deciding only if a plane tells its two cases apart almost exactly.
#define SHARP_RELU 0.99

typedef struct {
    const BlameRequest *request;
    int inputs;
    int width;     // of a row of tangents
    double *rows;  // how each input of the step moves with each choice, across its radius
    double *next;  // the same for the next step
    double *moved; // and for one form
    double *scores;
    Blame blame;
} Tracer;

// How the form moves with each choice, by the tangents or by their sizes.
static void follow(const Tracer *tracer, const Form *form, bool has_signs, double *out) {
    const Kernel *kernel = tracer->request->kernel;
    KernelProduct product = {.left = form->coef,
                             .left_column = 1,
                             .rows = 1,
                             .depth = form->count < tracer->inputs ? form->count : tracer->inputs,
                             .right = tracer->rows,
                             .right_row = tracer->width,
                             .width = tracer->width,
                             .out = out};
    (has_signs ? kernel->multiply : kernel->multiply_abs)(&product);
}

// Shares `amount` among the choices by how far each moves the form, and gives how far all do. The
// argument of a plain symbol holds only sizes, so it is followed through the sizes of the tangents.
static double share_out(Tracer *tracer, const Form *form, bool has_signs, double amount) {
    follow(tracer, form, has_signs, tracer->moved);
    double sum = DBL_MIN;
    for (int z = 0; z < tracer->width; z++) {
        sum += fabs(tracer->moved[z]);
    }
    double share = amount / sum;
    for (int z = 0; z < tracer->width && share < INFINITY; z++) {
        tracer->scores[z] += share * fabs(tracer->moved[z]);
    }
    return sum;
}

static bool can_decide(const Tracer *tracer, int value) {
    const bool *undecidable = tracer->request->undecidable;
    return value >= 0 && (undecidable == NULL || !undecidable[value]);
}

static double sharpness(double moved, Interval range) {
    return 2 * moved / (range.hi - range.lo);
}

static void blame_symbol(Tracer *tracer, const TapeVariable *symbol, int step, double weight) {
    Blame *blame = &tracer->blame;
    double amount = fabs(weight) * symbol->radius;
    bool is_select = symbol->kind == TAPE_SELECT;
    const bool *halved = tracer->request->halved;
    bool tests_input = is_select && symbol->test.value < tracer->inputs;
    if (tests_input && halved != NULL) {
        is_select = !halved[symbol->test.value];
    } else if (tests_input && amount == 0) {
        // The gaps between an input's members make no error of their own, but hold no runs.
        const Tape *tape = tracer->request->tape;
        int input = tape->steps[step].first + symbol->test.value;
        amount = tracer->request->weights[input] * tape->variables[input].radius;
    }
    if (amount == 0 && !is_select) {
        return;
    }
    blame->total += amount;
    if (symbol->kind != TAPE_PRODUCT && symbol->kind != TAPE_SELECT) {
        double moved = share_out(tracer, &symbol->argument, symbol->kind != TAPE_PLAIN, amount);
        BlameSuspect suspect = {symbol, step, amount, sharpness(moved, symbol->range)};
        if (symbol->kind == TAPE_RELU && can_decide(tracer, blame_relu_test(symbol).value) &&
            amount > blame->relu.amount && suspect.sharpness > SHARP_RELU) {
            blame->relu = suspect;
        }
        return;
    }
    share_out(tracer, &symbol->argument, true, amount / 2);
    double moved = share_out(tracer, &symbol->second.form, true, amount / 2);
    if (is_select) {
        blame->selects += amount;
    }
    if (is_select && blame->select.symbol == NULL) {
        blame->select =
            (BlameSuspect){symbol, step, amount, sharpness(moved, symbol->second.range)};
    }
}

// As far as a symbol's argument is wide because of the step's earlier symbols, its cost is theirs.
static void pass_on_costs(const Tracer *tracer, const TapeStep *step) {
    const TapeVariable *variables = tracer->request->tape->variables + step->first;
    double *weights = tracer->request->weights + step->first;
    for (int v = step->count - 1; v > tracer->inputs; v--) {
        const TapeVariable *symbol = &variables[v];
        const Form *argument = &symbol->argument;
        if ((symbol->kind != TAPE_RELU && symbol->kind != TAPE_CURVE) || weights[v] == 0) {
            continue;
        }
        double inherited = 0;
        for (int s = tracer->inputs; s < argument->count; s++) {
            inherited += fabs(argument->coef[s]) * variables[s].radius;
        }
        double radius = real_max((symbol->range.hi - symbol->range.lo) / 2, inherited) + DBL_MIN;
        double factor = weights[v] * symbol->radius / radius;
        for (int s = tracer->inputs; s < argument->count; s++) {
            weights[s] += factor * fabs(argument->coef[s]);
        }
        weights[v] *= 1 - inherited / radius;
    }
}

static void begin_tangents(const Tracer *tracer) {
    const Tape *tape = tracer->request->tape;
    const double *generators = tracer->request->generators;
    memset(tracer->rows, 0, (size_t)tracer->inputs * (size_t)tracer->width * sizeof(double));
    for (ptrdiff_t i = 0; i < tape->carried; i++) {
        if (generators != NULL) {
            memcpy(tracer->rows + i * tracer->width, generators + i * tape->carried,
                   (size_t)tape->carried * sizeof(double));
        } else {
            tracer->rows[i * tracer->width + i] = tape->choice_radius[i];
        }
    }
}

Blame blame_choices(const BlameRequest *request, double *scores) {
    const Tape *tape = request->tape;
    Tracer tracer = {.request = request,
                     .inputs = tape->carried + tape->disturbances,
                     .width = form_padded(tape_choice_count(tape, request->last_step)),
                     .rows = request->work,
                     .scores = scores};
    ptrdiff_t width = tracer.width;
    tracer.next = tracer.rows + tracer.inputs * width;
    tracer.moved = tracer.next + tracer.inputs * width;
    begin_tangents(&tracer);
    for (int t = 0; t <= request->last_step; t++) {
        const TapeStep *step = &tape->steps[t];
        for (int s = tape->carried, z = tape_choice_count(tape, t - 1); s < tracer.inputs;
             s++, z++) {
            memset(tracer.rows + s * width, 0, (size_t)width * sizeof(double));
            tracer.rows[s * width + z] = tape->choice_radius[z];
        }
        if (!request->keeps_costs) {
            pass_on_costs(&tracer, step);
        }
        for (int v = step->first + tracer.inputs; v < step->first + step->count; v++) {
            blame_symbol(&tracer, &tape->variables[v], t, request->weights[v]);
        }
        for (int i = 0; i < tape->carried && t < request->last_step; i++) {
            follow(&tracer, &step->next[i], true, tracer.next + i * width);
        }
        double *old = tracer.rows;
        tracer.rows = tracer.next;
        tracer.next = old;
    }
    return tracer.blame;
}
