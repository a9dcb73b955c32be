#include "network/scalar/gate.h"

#include "base/ball.h"

// How far, relatively, a stored constant may be from a gate's own: six digits, or a float's.
#define NEAR 2e-6

// The same in units of roundoff, for a type of 16 bits. The cubic's factor is compared with the
// cube of the linear one, so four roundings are in it.
enum { NEAR_UNITS = 8 };

// Enough steps for the longest way to write GELU's cubic, each followed by a float32 rounding.
enum { DEEPEST = 12, CUBIC_TERMS = 4 };

typedef struct {
    Ball c[CUBIC_TERMS]; // from the constant up
} Cubic;

// scale * root + offset
typedef struct {
    int root;
    Ball scale;
    Ball offset;
} Scaled;

// scale * s(u) + offset, where x * s(x) is the gate and u is `stretch` times a cubic.
typedef struct {
    AtomKind gate;
    Ball scale;
    Ball offset;
    Ball stretch;
    int argument;
} Curve;

static bool is_zero(Ball x) {
    return x.mid == 0 && x.rad == 0;
}

static Ball times(Ball x, double factor) {
    return ball_multiply(x, (Ball){factor, 0});
}

static double size_of(Ball x) {
    return interval_magnitude(interval_of_ball(x));
}

// Undoes scalings, and shifts too or else only those by a rounding error.
static Scaled strip(const Builder *builder, int value, bool shifts) {
    Scaled x = {value, {1, 0}, {0, 0}};
    for (int i = 0; i < DEEPEST; i++) {
        const Recipe *recipe = &builder->facts[x.root].recipe;
        if (recipe->count != 1 || (!shifts && recipe->offset.mid != 0)) {
            break;
        }
        x.offset = ball_add(x.offset, ball_multiply(x.scale, recipe->offset));
        x.scale = ball_multiply(x.scale, recipe->terms[0].weight);
        x.root = recipe->terms[0].value;
    }
    return x;
}

// The argument of the atom that defines the value, or -1 if it is not such an atom.
static int argument_of(const Builder *builder, int value, AtomKind kind) {
    const PlanNode *node = builder_definer(builder, (Scalar){.value = value}, NODE_ATOM);
    return node != NULL && node->atom.function.kind == kind ? node->atom.input : -1;
}

// Adds a * b to the sum, unless that is of too high a degree.
static bool add_product(Cubic *sum, Cubic a, Cubic b) {
    for (int i = 0; i < CUBIC_TERMS; i++) {
        for (int j = 0; j < CUBIC_TERMS; j++) {
            if (i + j < CUBIC_TERMS) {
                sum->c[i + j] = ball_add(sum->c[i + j], ball_multiply(a.c[i], b.c[j]));
            } else if (!is_zero(a.c[i]) && !is_zero(b.c[j])) {
                return false;
            }
        }
    }
    return true;
}

// Writes a value as a cubic in `root`, if it was computed as one.
static bool expand(Builder *builder, int value, int root, int depth, Cubic *result) {
    *result = (Cubic){{{0, 0}, {value == root, 0}}};
    if (value <= root || depth == 0 || builder->facts[value].node < 0 ||
        !builder_spend(builder, 1, sizeof *result)) {
        return value == root;
    }
    const Recipe *recipe = &builder->facts[value].recipe;
    const PlanNode *node = &builder->network->nodes[builder->facts[value].node];
    Cubic a;
    Cubic b;
    if (node->kind == NODE_PRODUCT) {
        return expand(builder, node->pair.left, root, depth - 1, &a) &&
               expand(builder, node->pair.right, root, depth - 1, &b) && add_product(result, a, b);
    }
    if (node->kind == NODE_ATOM && node->atom.function.kind == ATOM_POW) {
        Scalar power = scalar_of_ball(node->atom.function.parameter);
        Cubic square = {0};
        return (scalar_is(power, 2) || scalar_is(power, 3)) &&
               expand(builder, node->atom.input, root, depth - 1, &a) &&
               add_product(&square, a, a) &&
               add_product(result, square, scalar_is(power, 3) ? a : (Cubic){{{1, 0}}});
    }
    result->c[0] = recipe->offset;
    bool found = recipe->count > 0;
    for (int i = 0; found && i < recipe->count; i++) {
        found = expand(builder, recipe->terms[i].value, root, depth - 1, &a) &&
                add_product(result, a, (Cubic){{recipe->terms[i].weight}});
    }
    return found;
}

// erf(u) is 2 Phi(sqrt(2) u) - 1, and tanh(u) is 2 sigmoid(2u) - 1.
static bool find_curve(const Builder *builder, int value, Curve *curve) {
    Scaled x = strip(builder, value, true);
    int sigmoid = argument_of(builder, x.root, ATOM_SIGMOID);
    int erf = argument_of(builder, x.root, ATOM_ERF);
    int tanh = argument_of(builder, x.root, ATOM_TANH);
    int softplus = tanh < 0 ? -1 : argument_of(builder, tanh, ATOM_SOFTPLUS);
    Ball lowered = ball_add(x.offset, times(x.scale, -1));
    if (sigmoid >= 0) {
        *curve = (Curve){ATOM_SILU, x.scale, x.offset, {1, 0}, sigmoid};
    } else if (softplus >= 0) {
        *curve = (Curve){ATOM_MISH, x.scale, x.offset, {1, 0}, softplus};
    } else if (erf >= 0) {
        *curve = (Curve){ATOM_GELU, times(x.scale, 2), lowered, {M_SQRT2, DBL_EPSILON}, erf};
    } else {
        *curve = (Curve){ATOM_SILU, times(x.scale, 2), lowered, {2, 0}, tanh};
    }
    return curve->argument >= 0;
}

// Bounds |x / nominal - 1|.
static double deviation(Ball x, Ball nominal) {
    return size_of(ball_add(ball_divide(x, nominal), (Ball){-1, 0}));
}

// Finds the atom g and the k for which v * s(linear * v + cubic * v^3) is g(k v) / k.
//
// The constants are those of g but for a factor 1 + d, with |d| <= `near`. That moves g(t) by at
// most |d t u s'(u)| for some u that is within the same factor of the curve's argument. For each
// gate this is below |d| / 2: the peaks are 0.44 for SiLU, 0.30 for both GELUs and 0.48 for Mish.
// Only a cubic, and so a GELU, can have a |d| above NEAR.
static bool fit_gate(AtomKind kind, Ball linear, Ball cubic, double near, Atom *gate, double *k) {
    // 2 sqrt(2 / pi), and that times 0.044715
    const Ball first = {1.5957691216057308, DBL_EPSILON};
    const Ball third = {0.07135481627260025, DBL_EPSILON / 8};
    bool bent = !is_zero(cubic);
    Ball slope = bent ? ball_divide(linear, first) : linear;
    *k = fabs(slope.mid - 1) < NEAR ? 1 : slope.mid;
    if (!(fabs(*k) > NEAR && fabs(*k) < 1 / NEAR) || (bent && kind != ATOM_SILU)) {
        return false;
    }
    double miss = deviation(slope, (Ball){*k, 0});
    if (bent) {
        miss = real_max(miss, deviation(cubic, times(times(times(third, *k), *k), *k)));
    }
    *gate = (Atom){bent ? ATOM_GELU_TANH : kind, {0, round_mul_up(miss, 0.5)}};
    return miss <= (bent ? near : NEAR);
}

static bool fuse(Builder *builder, Scalar factor, Scalar other, Scalar *product) {
    Scaled x = strip(builder, factor.value, false);
    Curve curve;
    Cubic u;
    if (!find_curve(builder, other.value, &curve) ||
        !expand(builder, curve.argument, x.root, DEEPEST, &u) || u.c[0].mid != 0 ||
        !is_zero(u.c[2])) {
        return false;
    }
    if (u.c[1].mid < 0 && curve.gate != ATOM_MISH) { // s(-u) = 1 - s(u)
        curve.offset = ball_add(curve.offset, curve.scale);
        curve.scale = times(curve.scale, -1);
        curve.stretch = times(curve.stretch, -1);
    }
    Atom gate;
    double k = 1;
    int digits = builder->folding.digits;
    double near = digits == 0 ? NEAR : real_max(NEAR, ldexp(NEAR_UNITS, -digits));
    if (!fit_gate(curve.gate, ball_multiply(curve.stretch, u.c[1]),
                  ball_multiply(curve.stretch, u.c[3]), near, &gate, &k)) {
        return false;
    }
    // What is left of the shifts is rounding error. No curve's slope in u is above 1.
    Ball drift = ball_multiply(curve.scale, ball_multiply(curve.stretch, u.c[0]));
    Ball curve_size = {0, round_add_up(size_of(curve.scale), size_of(curve.offset))};
    Scalar v = {.value = x.root};
    Scalar stretched = exact_affine(builder, (Ball){k, 0}, v, (Ball){0, 0});
    ScalarTerm terms[] = {
        {ball_divide(ball_multiply(x.scale, curve.scale), (Ball){k, 0}),
         exact_atom(builder, gate, stretched)},
        {ball_multiply(x.scale, ball_add(curve.offset, drift)), v},
    };
    *product = exact_sum(builder, terms, is_zero(terms[1].weight) ? 1 : 2,
                         ball_multiply(x.offset, curve_size));
    return true;
}

Scalar gate_multiply(Builder *builder, Scalar a, Scalar b) {
    Scalar product;
    bool fused = !scalar_is_constant(a) && !scalar_is_constant(b) && scalar_is_finite(a) &&
                 scalar_is_finite(b) &&
                 (fuse(builder, a, b, &product) || fuse(builder, b, a, &product));
    return fused ? product : exact_multiply(builder, a, b);
}

Scalar gate_divide(Builder *builder, Scalar a, Scalar b) {
    if (scalar_is_constant(b) || !scalar_is_finite(b)) {
        return exact_divide(builder, a, b);
    }
    Scaled x = strip(builder, b.value, true);
    int exponent = argument_of(builder, x.root, ATOM_EXP);
    if (exponent < 0 || !scalar_is(scalar_of_ball(x.scale), 1) ||
        !scalar_is(scalar_of_ball(x.offset), 1)) {
        return exact_divide(builder, a, b);
    }
    Scalar argument = exact_negate(builder, (Scalar){.value = exponent});
    return gate_multiply(builder, a, exact_function(builder, ATOM_SIGMOID, argument));
}
