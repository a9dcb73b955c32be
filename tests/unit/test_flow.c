// The validated integrator, against long doubles. Its orders and lengths are forced here, far
// beyond what it would choose, so that each term of each remainder is in turn the one that matters.
#include "compile.h"
#include "numeric/lookup.h"
#include "precise.h"
#include "solver/flow/face.h"
#include "solver/flow/period.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

enum { MEMORY = 1 << 22, MOST_VALUES = 64, STATES = 3, POINTS = 12, REFERENCE_STEPS = 64 };

typedef long double Real;

// The states x and y are near 0.6 and 0.3. A third, z, integrates the varying disturbance w.
typedef struct {
    const char *x;
    const char *y;
    double doubt; // of the reference solution
} Case;

static const Case CASES[] = {
    {"1", "x * x", 1e-9},
    {"y", "x * y", 1e-9},
    {"x", "y * (x - 0.6)", 1e-9},
    {"-x + 2 * y", "(x - 0.6) * (y - 0.3)", 1e-9},
    {"2", "x * x * x", 1e-9},
    {"1", "x^3", 1e-9},
    {"0", "(x - 0.6)^3", 1e-9},
    {"1", "(x - 0.6)^3", 1e-9},
    {"0.2", "(x - 0.6)^4", 1e-9},
    {"0.1", "cos(4 * (x - 0.6))", 1e-9},
    {"0", "sin(4 * (x - 0.6))", 1e-9},
    {"x", "exp(3 * x)", 1e-7},
    {"y - 0.3", "exp(x)", 1e-9},
    {"3 * y", "exp(x * y)", 1e-8},
    {"3", "sin(3 * x) + cos(y)", 1e-7},
    {"1", "tan(x) + atan(3 * y)", 1e-6},
    {"0.3", "asin(x) + acos(y)", 1e-6},
    {"y", "sinh(x) * cosh(y)", 1e-8},
    {"1", "tanh(8 * x - 5) + sigmoid(y)", 1e-6},
    {"1", "log(x) + sqrt(x) + 1 / x + x^1.5", 1e-7},
    {"2", "abs(x - 0.7)", 1e-4},
    {"2", "max(x, 0.7 + y) + min(x * x, y + 0.2)", 1e-4},
    {"2", "if x > 0.65 then 1 + y else -1", 2e-2},
    {"if x > 0.6 then -1 else 1", "x", 2e-2},
    {"2", "floor(4 * x) + mod(x, 0.7)", 2e-2},
    {"2", "interp(x, [0.5, 0.65, 0.8], [0, 1, -1])", 1e-3},
    {"-3", "atan2(y, x) + atan2(x, -y)", 1e-5},
    {"y", "w", 1e-9},
    {"y", "z", 1e-9},
    {"w + 3 * x", "0", 1e-7},
    {"3 * y", "w - 3 * x", 1e-7},
    {"w * y", "2", 1e-9},
    {"8 * (y - x) + w", "-y", 1e-5},
    {"8 * (y * y - x)", "1 - 5 * y", 1e-5},
};

enum { CASE_COUNT = sizeof CASES / sizeof *CASES };

typedef struct {
    const Case *source;
    Plan plan;
    Program program;
    Pass pass;
    Stepper *stepper;
    Blocks blocks;
    uint64_t seed;
} Fixture;

static void open_case(Fixture *f, const Case *source, const Kernel *kernel) {
    char path[] = "/tmp/nfl-flow-XXXXXX";
    FILE *model = fdopen(mkstemp(path), "w");
    assert_non_null(model);
    (void)fprintf(model,
                  "state x = 0; state y = 0; state z = 0; disturbance w in [-1, 1] varying;\n"
                  "der x = %s; der y = %s; der z = w; period 1; horizon 1;\n",
                  source->x, source->y);
    assert_int_equal(fclose(model), 0);
    *f = (Fixture){.source = source, .seed = 1 + (uint64_t)(source - CASES)};
    bool compiled = compile_model(&(CompileRequest){.model = path, .messages = stderr}, &f->plan);
    (void)unlink(path);
    assert_true(compiled && program_init(&f->program, &f->plan, kernel));
    pass_init(&f->pass, &f->blocks, &f->program, MEMORY);
    f->stepper = &f->pass.period->stepper;
    assert_in_range(f->stepper->field->plan.value_count, 0, MOST_VALUES);
}

static void close_case(Fixture *f) {
    block_clear(&f->blocks);
    program_clear(&f->program);
    plan_clear(&f->plan);
}

static double uniform(Fixture *f) {
    f->seed = f->seed * 6364136223846793005U + 1442695040888963407U;
    return (double)(f->seed >> 11) * 0x1p-53;
}

static double one_of(Fixture *f, double a, double b, double c) {
    double u = 3 * uniform(f);
    if (u < 1) {
        return a;
    }
    return u < 2 ? b : c;
}

// In [-1, 1], and mostly at an end.
static double extreme(Fixture *f) {
    return one_of(f, -1, 1, 2 * uniform(f) - 1);
}

static Real atom_at(Atom atom, Real x) {
    static Real (*const FUNCTIONS[])(Real) = {
        [ATOM_SIN] = sinl,   [ATOM_COS] = cosl,     [ATOM_TAN] = tanl,   [ATOM_ASIN] = asinl,
        [ATOM_ACOS] = acosl, [ATOM_ATAN] = atanl,   [ATOM_SINH] = sinhl, [ATOM_COSH] = coshl,
        [ATOM_TANH] = tanhl, [ATOM_EXP] = expl,     [ATOM_LOG] = logl,   [ATOM_SQRT] = sqrtl,
        [ATOM_ABS] = fabsl,  [ATOM_FLOOR] = floorl, [ATOM_ERF] = erfl};
    if (atom.kind == ATOM_POW) {
        return powl(x, atom.parameter.mid);
    }
    return atom.kind == ATOM_SIGMOID ? 1 / (1 + expl(-x)) : FUNCTIONS[atom.kind](x);
}

static Real node_at(const Plan *plan, const PlanNode *node, const Real *values) {
    if (node->kind == NODE_AFFINE) {
        Real sum = node->affine.offset.mid;
        for (int i = 0; i < node->affine.term_count; i++) {
            sum += node->affine.terms[i].weight.mid * values[node->affine.terms[i].value];
        }
        return sum;
    }
    if (node->kind == NODE_ATOM) {
        return atom_at(node->atom.function, values[node->atom.input]);
    }
    Real a = values[plan_operand(node, 0)];
    if (node->kind == NODE_LOOKUP) {
        return lookup_value(&node->lookup.table, (double)a);
    }
    Real b = values[plan_operand(node, 1)];
    switch (node->kind) {
    case NODE_PRODUCT:
        return a * b;
    case NODE_MIN:
        return fminl(a, b);
    case NODE_MAX:
        return fmaxl(a, b);
    case NODE_ATAN2:
        return atan2l(a, b);
    case NODE_MOD:
        return a - b * floorl(a / b);
    default: {
        Comparison test = condition_comparison(plan, (Literal){node->select.condition, true});
        return test.sign * (values[test.value] - test.limit) > 0 ? a : b;
    }
    }
}

static void evaluate(const Field *field, const Real *states, Real w, Real *values) {
    memcpy(values, states, STATES * sizeof *values);
    values[STATES] = w;
    for (int v = field->inputs; v < field->plan.value_count; v++) {
        values[v] = node_at(&field->plan, field_node(field, v), values);
    }
}

// Starts from a box, with jets of so many terms, or frozen ones for none.
static void begin(Fixture *f, int terms, double length) {
    static const Interval VARYING[] = {{-1, 1}};
    Interval box[] = {interval_around(0.6, one_of(f, 0, 0.01, 0.15)),
                      interval_around(0.3, one_of(f, 0, 0.01, 0.15)), interval_point(0),
                      interval_point(0)};
    pass_run(&f->pass, &(PassRequest){.box = box, .deadline = {.at = INFINITY}});
    Form forms[] = {f->pass.forms[0], f->pass.forms[1], f->pass.forms[2], f->pass.forms[STATES]};
    assert_true(stepper_begin(f->stepper, &f->pass, forms, box, VARYING));
    for (int v = 0; v < f->stepper->field->plan.value_count; v++) {
        f->stepper->jets.values[v].feedback = extreme(f);
    }
    jet_begin(&f->stepper->jets, false);
    for (int k = 0; k < terms; k++) {
        jet_extend(&f->stepper->jets);
    }
    remainder_measure(&f->stepper->remainder, length);
}

static Real dot(const double *row, const Real *x) {
    return row[0] * x[0] + row[1] * x[1] + row[2] * x[2];
}

static Real jet_at(const Jets *jets, int value, int terms, Real t, const Real *y) {
    const Jet *jet = &jets->values[value];
    Real sum = 0;
    for (int k = terms - 1; k >= 0; k--) {
        sum = sum * t + jet->centre[k] + dot(jet_gradient(jets, jet, k), y);
    }
    return sum;
}

static void expect_within(const Fixture *f, const char *what, Real x, Interval range,
                          double doubt) {
    if (x < range.lo - doubt || x > range.hi + doubt) {
        fail_msg("x' = %s, y' = %s: %s is %Lg, and not in [%g, %g]", f->source->x, f->source->y,
                 what, x, range.lo, range.hi);
    }
}

static void check_point(Fixture *f) {
    const Field *field = f->stepper->field;
    const Jets *jets = &f->stepper->jets;
    const Remainder *remainder = &f->stepper->remainder;
    Real t = remainder->length * (0.5 + 0.5 * extreme(f));
    Real y[STATES];
    Real e[STATES];
    Real states[STATES];
    Real values[MOST_VALUES];
    for (int i = 0; i < STATES; i++) {
        y[i] = extreme(f) * 0.999999 * jets->set->radius[i];
        e[i] = extreme(f) * remainder->limits[i];
    }
    for (int i = 0; i < STATES; i++) {
        states[i] = jet_at(jets, i, jets->terms + !jets->frozen, t, y) + e[i];
    }
    evaluate(field, states, extreme(f), values);
    for (int v = 0; v < field->plan.value_count; v++) {
        const Enclosure *value = &remainder->values[v];
        double radius = value->slop;
        for (int j = STATES; j < STATES + field->symbols; j++) {
            radius += fabs(value->row[j]) * remainder->limits[j];
        }
        Real rest = values[v] - jet_at(jets, v, jets->terms, t, y) - dot(value->row, e);
        expect_within(f, "a remainder", rest, interval_around(value->offset, radius), 1e-15);
        expect_within(f, "a value", values[v], remainder->ranges[v], 1e-15);
    }
}

static void each_value_lies_in_its_taylor_model(void **state) {
    (void)state;
    for (const Case *source = CASES; source < CASES + CASE_COUNT; source++) {
        Fixture f;
        open_case(&f, source, kernel_find("portable"));
        int enclosed = 0;
        for (int trial = 0; trial < 250; trial++) {
            begin(&f, (int)(5 * uniform(&f)), one_of(&f, 0.001, 0.03, 0.2));
            for (int i = 0; i < STATES; i++) {
                f.stepper->remainder.limits[i] = one_of(&f, 0, 0.001, 0.1);
            }
            bool bounded = remainder_enclose(&f.stepper->remainder);
            for (int point = 0; point < POINTS && bounded; point++) {
                check_point(&f);
            }
            enclosed += bounded;
        }
        assert_in_range(enclosed, 100, 250);
        close_case(&f);
    }
}

static bool solve(Fixture *f) {
    Stepper *stepper = f->stepper;
    double *limits = stepper->remainder.limits;
    memset(limits, 0, STATES * sizeof *limits);
    for (int tries = 0; tries < 8; tries++) {
        if (!remainder_enclose(&stepper->remainder) ||
            !(stepper->jets.frozen ? stiff_solve(&stepper->stiff)
                                   : substep_solve(&stepper->substep))) {
            return false;
        }
        if (substep_is_valid(&stepper->substep)) {
            substep_finish(&stepper->substep);
            face_narrow(&stepper->substep, stepper->face_ranges);
            substep_bound_between(&stepper->substep);
            return true;
        }
        for (int i = 0; i < STATES; i++) {
            limits[i] = 1.05 * interval_magnitude(stepper->substep.stray[i]);
        }
    }
    return false;
}

static void step_rk4(const Field *field, Real *x, Real w, Real length) {
    static const Real AHEAD[] = {0, 0.5, 0.5, 1};
    static const Real WEIGHTS[] = {1, 2, 2, 1};
    Real slope[STATES] = {0};
    Real sum[STATES] = {0};
    for (int stage = 0; stage < 4; stage++) {
        Real values[MOST_VALUES];
        Real at[STATES];
        for (int i = 0; i < STATES; i++) {
            at[i] = x[i] + AHEAD[stage] * length * slope[i];
        }
        evaluate(field, at, w, values);
        for (int i = 0; i < STATES; i++) {
            slope[i] = values[field->plan.next[i]];
            sum[i] += WEIGHTS[stage] * slope[i];
        }
    }
    for (int i = 0; i < STATES; i++) {
        x[i] += length * sum[i] / 6;
    }
}

// The end less the move's linear part lies in its zonotope, along the axes and in between. The
// last direction hides from a chain of integrators all that w does to its first two moments.
static void check_end(Fixture *f, const Real *y, const Real *end) {
    const FlowMove *move = &f->stepper->substep.move;
    int count = f->stepper->field->generators;
    double h = f->stepper->remainder.length;
    const double directions[][STATES] = {
        {1, 0, 0}, {0, 1, 0}, {1, -1, 0}, {1, 0.2 * extreme(f), 0}, {1, -h / 2, h * h / 12}};
    for (size_t d = 0; d < sizeof directions / sizeof *directions; d++) {
        const double *direction = directions[d];
        Real off = 0;
        double radius = 0;
        for (ptrdiff_t i = 0; i < STATES; i++) {
            const double *map = move->map + i * f->stepper->set.width;
            off += direction[i] * (end[i] - move->centre[i] - dot(map, y));
            radius += fabs(direction[i]) * move->error[i];
            expect_within(f, "an end", end[i], move->box[i], f->source->doubt);
        }
        for (int g = 0; g < count; g++) {
            radius += fabs(direction[0] * move->generators[g] +
                           direction[1] * move->generators[count + g] +
                           direction[2] * move->generators[2 * count + g]);
        }
        expect_within(f, "an end's error", off, interval_around(0, radius), f->source->doubt);
    }
}

// The disturbance is at an end of its range, and changes sides at most twice.
static void check_run(Fixture *f) {
    const Substep *substep = &f->stepper->substep;
    const FlowSet *set = &f->stepper->set;
    Real y[STATES];
    Real path[REFERENCE_STEPS + 1][STATES];
    for (int i = 0; i < STATES; i++) {
        y[i] = extreme(f) * 0.999999 * set->radius[i];
        path[0][i] = set->middle[i] + y[i];
    }
    double w = extreme(f) < 0 ? -1 : 1;
    double turn = one_of(f, 1, uniform(f), 0.5 * uniform(f));
    double back = one_of(f, 1, 1, 1 - turn);
    for (int k = 0; k < REFERENCE_STEPS; k++) {
        bool has_turned = k >= turn * REFERENCE_STEPS && k < back * REFERENCE_STEPS;
        memcpy(path[k + 1], path[k], sizeof *path);
        step_rk4(set->field, path[k + 1], has_turned ? -w : w,
                 substep->remainder->length / REFERENCE_STEPS);
    }
    check_end(f, y, path[REFERENCE_STEPS]);
    for (int k = 0; k <= REFERENCE_STEPS; k++) {
        for (int i = 0; i < STATES; i++) {
            Real chord = path[0][i] + (path[REFERENCE_STEPS][i] - path[0][i]) * k / REFERENCE_STEPS;
            expect_within(f, "a state", path[k][i], substep->range[i], f->source->doubt);
            expect_within(f, "a bulge", path[k][i] - chord, substep->bulge[i], f->source->doubt);
        }
    }
}

static void each_run_obeys_its_substep(void **state) {
    (void)state;
    for (const Case *source = CASES; source < CASES + CASE_COUNT; source++) {
        Fixture f;
        open_case(&f, source, kernel_find(NULL));
        int solved = 0;
        for (int trial = 0; trial < 36; trial++) {
            static const int TERMS[] = {0, 1, 2, 4, 9, 9};
            begin(&f, TERMS[trial % 6], one_of(&f, 0.03, 0.15, 0.5));
            bool valid = solve(&f);
            for (int run = 0; run < 5 && valid; run++) {
                check_run(&f);
            }
            solved += valid;
        }
        assert_in_range(solved, 5, 36);
        close_case(&f);
    }
}

// Sets `out` to the k-th central difference over k!, which at this precision is the coefficient.
static void difference(mpfr_t out, Atom atom, double x, int k) {
    enum { STEP_BITS = 44 };
    mpfr_t y;
    mpfr_t parameter;
    mpfr_inits2(PRECISE_BITS / 3, y, parameter, NULL);
    mpfr_set_d(parameter, atom.parameter.mid, MPFR_RNDN);
    mpfr_set_zero(out, 1);
    double binomial = 1;
    for (int i = 0; i <= k; i++) {
        precise_atom(y, atom.kind, parameter, x + ldexp(k - 2 * i, -STEP_BITS - 1));
        mpfr_mul_d(y, y, i % 2 == 0 ? binomial : -binomial, MPFR_RNDN);
        mpfr_add(out, out, y, MPFR_RNDN);
        binomial = binomial * (k - i) / (i + 1);
    }
    mpfr_mul_2si(out, out, (long)STEP_BITS * k, MPFR_RNDN);
    for (int i = 2; i <= k; i++) {
        mpfr_div_si(out, out, i, MPFR_RNDN);
    }
    mpfr_clears(y, parameter, NULL);
}

static void a_series_holds_the_taylor_coefficients(void **state) {
    (void)state;
    static const double EXPONENTS[] = {-1, -2.5, 0.3, 3, 20};
    mpfr_t exact;
    mpfr_init2(exact, PRECISE_BITS / 3);
    int checked = 0;
    for (int kind = 0; kind < ATOM_KIND_COUNT; kind++) {
        for (int trial = 0; trial < (kind == ATOM_POW ? 10 : 2); trial++) {
            Atom atom = {(AtomKind)kind, {kind == ATOM_POW ? EXPONENTS[trial / 2] : 0, 0}};
            Interval x = trial % 2 == 0 ? interval_point(0.625) : (Interval){0.25, 0.75};
            Series series;
            if (!series_exists(&atom)) {
                continue;
            }
            assert_true(series_begin(&series, &atom, x));
            series_extend(&series, FIELD_MOST_TERMS + 2);
            for (int k = 0; k < series.count; k++, checked++) {
                double at = k % 2 == 0 ? x.lo : x.hi;
                Ball coef = series.coef[k];
                difference(exact, atom, at, k);
                precise_expect(interval_around(coef.mid, coef.rad + 1e-20), exact,
                               plan_atom_name(atom.kind), at, k);
                assert_true(x.lo < x.hi || coef.rad < 1e-9 * (fabs(coef.mid) + 1e-3));
            }
        }
    }
    assert_in_range(checked, 500, 1000);
    mpfr_clear(exact);
}

static void the_sag_of_a_power_is_bounded(void **state) {
    (void)state;
    for (int k = 2; k <= FIELD_MOST_TERMS; k++) {
        double lowest = pow(k, -1.0 / (k - 1));
        assert_true(lowest - pow(lowest, k) <= (k - 1.0) / (k + 2));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_value_lies_in_its_taylor_model),
        cmocka_unit_test(each_run_obeys_its_substep),
        cmocka_unit_test(a_series_holds_the_taylor_coefficients),
        cmocka_unit_test(the_sag_of_a_power_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
