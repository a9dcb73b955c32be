// A tape as a quadratic program. A product's symbol is (a^2 - b^2) / 4 - offset, and a square's is
// a^2 - slope * a - offset; in the goal and the premises these take the symbol's place. Where a or
// b reads such a symbol, it stays a variable within its radius.
//
// An open ReLU y has the gaps p = y - left * a and q = y - a to its two lower sides. The
// constraints are p >= 0, q >= 0 and p q <= 0. Two ReLUs whose arguments go together also get the
// products p q' >= 0 and q p' >= 0, which say that they move apart no faster than their arguments.
#include "solver/substitution/quadratic.h"

#include "numeric/atom.h"

enum {
    ONE = 0,              // the form
    MOST_VARIABLES = 512, // of a window; with more, most would end up in the errors
    MOST_RELUS = 24,      // that get constraints
    MOST_FORMS = QCQP_MAX_FACTORS - QCQP_MAX_ORDER,
    MOST_POLYNOMIALS = QCQP_MAX_POLYNOMIALS - QCQP_MAX_ORDER,
    // Expansions leave room for the ReLUs' gaps, and for the linear part of each side.
    MOST_ROOTS = MOST_FORMS - 2 * MOST_RELUS - (QUADRATIC_MAX_PREMISES + 1),
};

// A form has at most two terms of its own, and a constraint on gaps one.
_Static_assert(2 * MOST_ROOTS + MOST_POLYNOMIALS + QCQP_MAX_ORDER <= QCQP_MAX_TERMS, "terms fit");

// As shares of the most important symbol: what a symbol needs to be a variable, and what a ReLU
// needs to get constraints.
#define LEAST_SYMBOL 1e-4
#define LEAST_RELU 0.01

// Two arguments go together, or opposite, where the cosine of their angle is at least this large.
#define TOGETHER 0.7

// A ReLU with constraints. Its gap p is this form, and q the next.
typedef struct {
    int variable;
    int gap;
} Hinge;

void quadratic_init(Quadratic *quadratic, Blocks *blocks, const Kernel *kernel, int variables) {
    int width = form_padded(2 * variables < MOST_VARIABLES ? 2 * variables : MOST_VARIABLES);
    *quadratic = (Quadratic){.forms = BLOCK_TAKE(blocks, MOST_FORMS, Form),
                             .rows = BLOCK_TAKE(blocks, MOST_FORMS * width, double),
                             .influence = BLOCK_TAKE(blocks, MOST_FORMS, double),
                             .terms = BLOCK_TAKE(blocks, QCQP_MAX_TERMS, QcqpTerm),
                             .constants = BLOCK_TAKE(blocks, MOST_POLYNOMIALS, double),
                             .apart = BLOCK_TAKE(blocks, width, bool),
                             .linear = BLOCK_TAKE(blocks, width, double),
                             .factor_of = BLOCK_TAKE(blocks, MOST_FORMS, int)};
    window_init(&quadratic->window, blocks, kernel, width);
    condense_init(&quadratic->condenser, blocks, kernel, width);
    qcqp_init(&quadratic->problem, blocks, kernel);
    shor_init(&quadratic->shor, blocks);
}

static bool is_polynomial(const TapeVariable *symbol) {
    return symbol->kind == TAPE_PRODUCT ||
           (symbol->kind == TAPE_CURVE && atom_is_square(symbol->atom));
}

double quadratic_part(const Tape *tape, int step, const Form *form) {
    const TapeVariable *variables = tape->variables + tape->steps[step].first;
    double part = 0;
    for (int s = tape->carried + tape->disturbances; s < form->count; s++) {
        part += is_polynomial(&variables[s]) ? fabs(form->coef[s]) * variables[s].radius : 0;
    }
    return part;
}

static double *row_of(const Quadratic *quadratic, int form) {
    return quadratic->rows + (ptrdiff_t)form * quadratic->window.width;
}

static int add_form(Quadratic *quadratic, int step, const Form *form) {
    int added = quadratic->form_count++;
    quadratic->forms[added] = window_form(&quadratic->window, step, form, row_of(quadratic, added));
    quadratic->influence[added] = 0;
    return added;
}

static void add_term(Quadratic *quadratic, double weight, int left, int right) {
    quadratic->terms[quadratic->term_count++] =
        (QcqpTerm){quadratic->polynomial_count - 1, left, right, weight};
}

// Adds weight * the symbol to the last polynomial.
static void expand(Quadratic *quadratic, int step, double weight, const TapeVariable *symbol) {
    double *constant = &quadratic->constants[quadratic->polynomial_count - 1];
    *constant = round_add_up(*constant, round_mul_up(-weight, symbol->offset));
    int a = add_form(quadratic, step, &symbol->argument);
    if (symbol->kind == TAPE_PRODUCT) {
        int b = add_form(quadratic, step, &symbol->second.form);
        add_term(quadratic, weight / 4, a, a);
        add_term(quadratic, -weight / 4, b, b);
    } else {
        add_term(quadratic, weight, a, a);
        add_term(quadratic, -weight * symbol->slope, a, ONE);
    }
}

// Each term's forms gain what a unit of them moves it, in units of `whole`.
static void add_influence(Quadratic *quadratic, int first_term, double whole) {
    const Window *window = &quadratic->window;
    for (int t = first_term; t < quadratic->term_count; t++) {
        int pair[2] = {quadratic->terms[t].left, quadratic->terms[t].right};
        for (int side = 0; side < 2; side++) {
            const Form *other = &quadratic->forms[pair[1 - side]];
            double reach =
                fabs(other->centre) +
                window->kernel->abs_dot(other->coef, window->radius, form_padded(other->count));
            quadratic->influence[pair[side]] += fabs(quadratic->terms[t].weight) * reach / whole;
        }
    }
}

static void add_side(Quadratic *quadratic, int step, const QuadraticSide *side) {
    const Tape *tape = quadratic->window.tape;
    const TapeVariable *variables = tape->variables + tape->steps[step].first;
    int first_term = quadratic->term_count;
    Form linear = side->form;
    linear.coef = quadratic->linear;
    quadratic->constants[quadratic->polynomial_count++] = -side->sign * side->limit;
    for (int s = linear.count - 1; s >= 0; s--) {
        double coef = side->form.coef[s];
        bool expands =
            coef != 0 && is_polynomial(&variables[s]) && quadratic->form_count + 2 <= MOST_ROOTS;
        quadratic->linear[s] = expands ? 0 : coef;
        if (expands) {
            expand(quadratic, step, side->sign * coef, &variables[s]);
        }
    }
    add_term(quadratic, side->sign, add_form(quadratic, step, &linear), ONE);
    add_influence(quadratic, first_term, tape_radius(tape, step, &side->form) + ROUND_TINY);
}

static void add_product(Quadratic *quadratic, double sign, int left, int right) {
    quadratic->constants[quadratic->polynomial_count++] = 0;
    add_term(quadratic, sign, left, right);
}

// The ReLU's gap to a lower side is its symbol + offset - alpha * argument.
static int add_gap(Quadratic *quadratic, int variable, double alpha) {
    const Window *window = &quadratic->window;
    const TapeVariable *relu = window_variable(window, variable);
    int added = add_form(quadratic, variable < window->late ? 0 : window->step, &relu->argument);
    Form *gap = &quadratic->forms[added];
    double *row = row_of(quadratic, added);
    for (int v = 0; v < gap->count; v++) {
        row[v] *= -alpha;
    }
    row[variable] = 1;
    gap->centre = relu->offset - alpha * gap->centre;
    gap->size = fabs(alpha) * gap->size + fabs(relu->offset) + relu->radius;
    // Alpha was rounded, and so are its products and the centre's sum.
    double slack = round_slack(gap->size, 3);
    gap->error = fabs(alpha) * gap->error + slack;
    gap->size += slack;
    quadratic->influence[added] = quadratic->condenser.importance[variable] / relu->radius;
    return added;
}

// The inner product of two ReLUs' arguments, each of which is a multiple of its p - q.
static double arguments_dot(const Quadratic *quadratic, Hinge x, Hinge y) {
    const Form *a = &quadratic->forms[x.gap];
    const Form *b = &quadratic->forms[y.gap];
    const double *radius = quadratic->window.radius;
    double sum = (a[0].centre - a[1].centre) * (b[0].centre - b[1].centre);
    for (int v = 0; v < a->count; v++) {
        sum +=
            (a[0].coef[v] - a[1].coef[v]) * (b[0].coef[v] - b[1].coef[v]) * radius[v] * radius[v];
    }
    return sum;
}

static void pair_hinges(Quadratic *quadratic, const Hinge *hinges, int count) {
    double lengths[MOST_RELUS];
    for (int i = 0; i < count; i++) {
        lengths[i] = sqrt(arguments_dot(quadratic, hinges[i], hinges[i]));
        for (int j = 0; j < i && quadratic->polynomial_count + 2 <= MOST_POLYNOMIALS; j++) {
            double cosine =
                arguments_dot(quadratic, hinges[i], hinges[j]) / lengths[i] / lengths[j];
            for (int side = 0; side < 2 && fabs(cosine) >= TOGETHER; side++) {
                add_product(quadratic, 1, hinges[i].gap + side,
                            hinges[j].gap + (cosine > 0 ? 1 - side : side));
            }
        }
    }
}

// Gives constraints to the ReLUs that have at least this importance, the highest first.
static void add_relus(Quadratic *quadratic, double least) {
    const Window *window = &quadratic->window;
    Hinge hinges[MOST_RELUS];
    int count = 0;
    for (int r = 0; r < window->count && count < MOST_RELUS; r++) {
        CondenseRank rank = quadratic->condenser.ranks[r];
        const TapeVariable *relu = window_variable(window, rank.variable);
        if (relu->kind != TAPE_RELU || !(rank.importance > least)) {
            continue;
        }
        int p = add_gap(quadratic, rank.variable, relu->relu.alpha.lo);
        int q = add_gap(quadratic, rank.variable, relu->relu.alpha.hi);
        add_product(quadratic, 1, p, ONE);
        add_product(quadratic, 1, q, ONE);
        add_product(quadratic, -1, p, q);
        quadratic->apart[rank.variable] = true;
        hinges[count++] = (Hinge){rank.variable, p};
    }
    pair_hinges(quadratic, hinges, count);
}

static CondenseForms all_forms(const Quadratic *quadratic) {
    const Window *window = &quadratic->window;
    return (CondenseForms){quadratic->rows,      window->width,  quadratic->form_count,
                           quadratic->influence, window->radius, window->count};
}

// Adds the ReLUs' constraints, and gives the number of variables that the problem is left with.
static int choose_variables(Quadratic *quadratic) {
    const Window *window = &quadratic->window;
    CondenseForms forms = all_forms(quadratic);
    condense_rank(&quadratic->condenser, &forms);
    double most = 0; // of a symbol
    for (int v = 0; v < window->count; v++) {
        quadratic->apart[v] = window_variable(window, v)->kind == TAPE_INPUT;
        most = quadratic->apart[v] ? most : real_max(most, quadratic->condenser.importance[v]);
    }
    add_relus(quadratic, LEAST_RELU * most);
    if (quadratic->form_count > forms.count) {
        forms = all_forms(quadratic);
        condense_rank(&quadratic->condenser, &forms);
    }
    return condense_place(&quadratic->condenser, &forms, quadratic->apart, LEAST_SYMBOL * most);
}

static int load_form(Quadratic *quadratic, int form) {
    if (quadratic->factor_of[form] < 0) {
        quadratic->factor_of[form] = condense_form(&quadratic->condenser, quadratic->window.radius,
                                                   &quadratic->forms[form], &quadratic->problem);
    }
    return quadratic->factor_of[form];
}

// Puts the polynomials of some terms into the problem.
static void load_terms(Quadratic *quadratic, int first, int end) {
    for (int t = first; t < end; t++) {
        QcqpTerm term = quadratic->terms[t];
        if (t == first || term.polynomial != quadratic->terms[t - 1].polynomial) {
            qcqp_add_polynomial(&quadratic->problem, quadratic->constants[term.polynomial]);
        }
        int left = load_form(quadratic, term.left);
        qcqp_add_term(&quadratic->problem, term.weight, left, load_form(quadratic, term.right));
    }
}

double quadratic_bound(Quadratic *quadratic, const QuadraticRequest *request) {
    if (!window_open(&quadratic->window, request->tape, request->step)) {
        return INFINITY;
    }
    quadratic->form_count = quadratic->term_count = quadratic->polynomial_count = 0;
    add_form(quadratic, 0, &(Form){.centre = 1, .size = 1});
    add_side(quadratic, request->step, &request->goal);
    int goal_terms = quadratic->term_count;
    for (int i = 0; i < request->premise_count; i++) {
        add_side(quadratic, 0, &request->premises[i]);
    }
    qcqp_begin(&quadratic->problem, choose_variables(quadratic));
    for (int f = 0; f < quadratic->form_count; f++) {
        quadratic->factor_of[f] = f == ONE ? qcqp_one(&quadratic->problem) : -1;
    }
    load_terms(quadratic, goal_terms, quadratic->term_count);
    load_terms(quadratic, 0, goal_terms);
    return shor_bound(&quadratic->shor, &quadratic->problem, request->aim);
}

// The mean of the product of two of the problem's variables, where the bound is attained.
static double moment(const Quadratic *quadratic, int i, int j) {
    return quadratic->shor.primal.matrix[i * quadratic->problem.width + j];
}

double quadratic_peak(const Quadratic *quadratic, int input) {
    int place = quadratic->condenser.place[input];
    return place >= 0 ? moment(quadratic, place, qcqp_one(&quadratic->problem)) : 0;
}

// The multiplier of the input's limits, times its variance.
double quadratic_mixing(const Quadratic *quadratic, int input) {
    int place = quadratic->condenser.place[input];
    double mean = quadratic_peak(quadratic, input);
    return place >= 0 ? quadratic->shor.dual.numbers[place] *
                            real_max(moment(quadratic, place, place) - mean * mean, 0)
                      : 0;
}

// The slope is affine in the problem's variables. This is its root mean square, signed as its mean.
double quadratic_slope(const Quadratic *quadratic, int variable) {
    const Qcqp *problem = &quadratic->problem;
    int v = quadratic->window.late + variable;
    _Alignas(FORM_PADDING * sizeof(double)) double slope[2][QCQP_MAX_ORDER] = {0};
    for (int t = 0; t < quadratic->term_count && quadratic->terms[t].polynomial == 0; t++) {
        int pair[2] = {quadratic->terms[t].left, quadratic->terms[t].right};
        for (int side = 0; side < 2; side++) {
            double factor = quadratic->terms[t].weight * quadratic->forms[pair[side]].coef[v];
            if (factor != 0) {
                const double *other = qcqp_row(problem, quadratic->factor_of[pair[1 - side]]);
                problem->kernel->add_scaled(slope[0], factor, other, problem->width);
            }
        }
    }
    problem->kernel->multiply(&(KernelProduct){.left = slope[0],
                                               .left_column = 1,
                                               .rows = 1,
                                               .depth = problem->order,
                                               .right = quadratic->shor.primal.matrix,
                                               .right_row = problem->width,
                                               .width = problem->width,
                                               .out = slope[1]});
    double square = 0;
    for (int i = 0; i < problem->order; i++) {
        square += slope[0][i] * slope[1][i];
    }
    return copysign(sqrt(fmax(square, 0)), slope[1][qcqp_one(problem)]);
}
