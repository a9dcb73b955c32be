// A primal-dual interior-point method, with the HKM direction and Mehrotra's corrector. For the
// constraints c[p] + z' A[p] z >= 0 and the objective c + z' Q z, the two sides are
//
//     maximise c + tr(Q X), where X is positive definite and s[p] = c[p] + tr(A[p] X) >= 0;
//     minimise c + c . m,   where m >= 0 and S = -Q - the sum of m[p] A[p] is positive definite.
//
// The number 1 makes an equation, with s = 0 and m of either sign. The second side is feasible
// throughout, so the search can stop at any time. Each A[p] is a few products of two factors, so
// the Schur complement comes from the factors' inner products.
#include "numeric/shor.h"

#include "numeric/cholesky.h"

enum {
    MOST_ITERATIONS = 30, // most solves take a third of this
    MOST_RETREATS = 12,   // of one step
};

// A step that leaves the cone is shortened by this factor until it does not. It then goes the
// next share of the way, which keeps it off the boundary.
#define RETREAT 0.7
#define TO_BOUNDARY 0.95

// Each step aims at this share of the gap. Mehrotra's own choice saves no iterations here, and
// takes two more line searches.
#define CENTRING 0.1

// The primal side starts with each variable's square, and each constraint, at this share of the
// most that it can be.
#define START_SHARE 0.5

// The gap says little until the primal side is feasible, but for this share of what it lacked at
// the start.
#define NEARLY_FEASIBLE 1e-3

// Keeps the Schur complement definite where constraints repeat each other.
#define RIDGE 1e-12

// What keeps a quotient finite where the objective or a constraint is a constant.
#define LEAST_SIZE (1 / QCQP_HUGE)

typedef struct {
    Shor *shor;
    const Qcqp *problem;
    int count;         // of constraints
    int terms;         // and of theirs
    int factors;       // that those read
    int entries;       // of a matrix
    double infeasible; // the share of the primal side's first residual that is left
} Search;

static ShorSide take_side(Blocks *blocks) {
    return (ShorSide){BLOCK_TAKE(blocks, QCQP_MAX_ENTRIES, double),
                      BLOCK_TAKE(blocks, QCQP_MAX_POLYNOMIALS, double)};
}

void shor_init(Shor *shor, Blocks *blocks) {
    size_t rows = (size_t)QCQP_MAX_ORDER * QCQP_MAX_FACTORS;
    size_t system = (size_t)QCQP_MAX_POLYNOMIALS * QCQP_MAX_POLYNOMIALS;
    *shor = (Shor){
        .primal = take_side(blocks),
        .dual = take_side(blocks),
        .objective = BLOCK_TAKE(blocks, QCQP_MAX_ENTRIES, double),
        .primal_step = take_side(blocks),
        .dual_step = take_side(blocks),
        .target = take_side(blocks),
        .root = BLOCK_TAKE(blocks, QCQP_MAX_ENTRIES, double),
        .inverse = BLOCK_TAKE(blocks, QCQP_MAX_ENTRIES, double),
        .transposed = BLOCK_TAKE(blocks, rows, double),
        .images = BLOCK_TAKE(blocks, rows, double),
        .schur = BLOCK_TAKE(blocks, system, double),
        .schur_root = BLOCK_TAKE(blocks, system, double),
    };
    for (int i = 0; i < 2; i++) {
        shor->work[i] = BLOCK_TAKE(blocks, QCQP_MAX_ENTRIES, double);
        shor->grams[i] = BLOCK_TAKE(blocks, (size_t)QCQP_MAX_FACTORS * QCQP_MAX_FACTORS, double);
    }
}

static double dot(const double *a, const double *b, int count) {
    double even = 0;
    double odd = 0;
    for (int i = 0; i + 1 < count; i += 2) {
        even += a[i] * b[i];
        odd += a[i + 1] * b[i + 1];
    }
    return even + odd + (count % 2 == 1 ? a[count - 1] * b[count - 1] : 0);
}

// out = left * right, where `left` has rows of the problem's width and `right` has `width` columns.
static void multiply(const Qcqp *problem, const double *left, int rows, const double *right,
                     int width, double *out) {
    problem->kernel->multiply(&(KernelProduct){.left = left,
                                               .left_row = problem->width,
                                               .left_column = 1,
                                               .rows = rows,
                                               .depth = problem->order,
                                               .right = right,
                                               .right_row = width,
                                               .width = width,
                                               .out = out,
                                               .out_row = width});
}

static Search survey(Shor *shor, const Qcqp *problem) {
    Search search = {shor, problem, .count = problem->polynomial_count - 1,
                     .entries = problem->order * problem->width, .infeasible = 1};
    for (const QcqpTerm *term = problem->terms;
         search.terms < problem->term_count && term->polynomial < search.count; term++) {
        int last = term->left > term->right ? term->left : term->right;
        search.factors = last < search.factors ? search.factors : last + 1;
        search.terms++;
    }
    ptrdiff_t width = form_padded(search.factors);
    for (int i = 0; i < problem->order; i++) {
        for (int f = 0; f < width; f++) {
            shor->transposed[i * width + f] = f < search.factors ? qcqp_row(problem, f)[i] : 0;
        }
    }
    return search;
}

// Sets Q, and gives the mean size of its rows.
static double take_objective(const Search *search) {
    const Qcqp *problem = search->problem;
    Shor *shor = search->shor;
    memset(shor->dual.numbers, 0, (size_t)search->count * sizeof(double));
    shor->dual.numbers[search->count] = 1;
    qcqp_combine(problem, shor->dual.numbers, search->count + 1, shor->objective);
    double size = 0;
    for (int i = 0; i < search->entries - problem->width; i++) {
        size += fabs(shor->objective[i]);
    }
    double constant = shor->objective[qcqp_one(problem) * (problem->width + 1)];
    return size / problem->order + ROUND_UNIT * fabs(constant) + LEAST_SIZE;
}

// Starts where each constraint weighs alike, and those of the box make S diagonally dominant.
static void start(const Search *search) {
    Shor *shor = search->shor;
    const Qcqp *problem = search->problem;
    int order = problem->order;
    double *multipliers = shor->dual.numbers;
    double *values = shor->primal.numbers;
    double scale = take_objective(search);
    for (int p = 0; p < search->count; p++) {
        values[p] = fabs(problem->constants[p]) + LEAST_SIZE;
    }
    for (const QcqpTerm *term = problem->terms + order; term < problem->terms + search->terms;
         term++) {
        values[term->polynomial] +=
            fabs(term->weight) * problem->sizes[term->left] * problem->sizes[term->right];
    }
    for (int p = 0; p < search->count; p++) {
        multipliers[p] = p < order ? 0 : scale / values[p];
        values[p] = p == qcqp_one(problem) ? 0 : values[p] * START_SHARE;
    }
    qcqp_combine(problem, multipliers, search->count + 1, shor->dual.matrix);
    memset(shor->primal.matrix, 0, (size_t)search->entries * sizeof(double));
    for (ptrdiff_t i = 0; i < order; i++) {
        double *row = shor->dual.matrix + i * problem->width;
        double lack = row[i] - fabs(row[i]);
        for (int j = 0; j < order; j++) {
            lack += fabs(row[j]);
            row[j] = -row[j];
        }
        multipliers[i] = scale + (i == qcqp_one(problem) ? lack : real_max(lack, 0));
        row[i] += multipliers[i];
        shor->primal.matrix[i * (problem->width + 1)] = i == qcqp_one(problem) ? 1 : START_SHARE;
    }
}

// Sets the inner product of each two factors under the matrix. The first factors are the identity.
static void take_gram(const Search *search, const double *matrix, double *gram) {
    const Qcqp *problem = search->problem;
    int order = problem->order;
    ptrdiff_t width = form_padded(search->factors);
    multiply(problem, matrix, order, search->shor->transposed, (int)width, gram);
    multiply(problem, qcqp_row(problem, order), search->factors - order, gram, (int)width,
             gram + order * width);
}

// The Schur complement has tr(A[p] X A[q] W), with W the inverse of S, and s / m on its diagonal.
// False where it is singular.
static bool factor_schur(const Search *search) {
    Shor *shor = search->shor;
    const Qcqp *problem = search->problem;
    ptrdiff_t stride = form_padded(search->factors);
    ptrdiff_t width = form_padded(search->count);
    take_gram(search, shor->primal.matrix, shor->grams[0]);
    take_gram(search, shor->inverse, shor->grams[1]);
    memset(shor->schur, 0, (size_t)search->count * (size_t)width * sizeof(double));
    const QcqpTerm *first = problem->terms; // of the present constraint
    const QcqpTerm *end = first + search->terms;
    for (const QcqpTerm *term = first; term < end; term++) {
        const double *xa = shor->grams[0] + term->left * stride;
        const double *xb = shor->grams[0] + term->right * stride;
        const double *wa = shor->grams[1] + term->left * stride;
        const double *wb = shor->grams[1] + term->right * stride;
        double *row = shor->schur + term->polynomial * width;
        double quarter = term->weight / 4;
        first = first->polynomial == term->polynomial ? first : term;
        for (const QcqpTerm *other = first; other < end; other++) {
            int c = other->left;
            int d = other->right;
            row[other->polynomial] +=
                quarter * other->weight *
                ((xa[c] * wb[d] + xa[d] * wb[c]) + (xb[c] * wa[d] + xb[d] * wa[c]));
        }
    }
    for (int p = 0; p < search->count; p++) {
        double *diagonal = &shor->schur[p * (width + 1)];
        *diagonal = (1 + RIDGE) * *diagonal + DBL_MIN;
        *diagonal += p == qcqp_one(problem) ? 0 : shor->primal.numbers[p] / shor->dual.numbers[p];
    }
    return cholesky_factor(problem->kernel, shor->schur, search->count, shor->schur_root);
}

// Takes the symmetric part of `left` dS W from the matrix.
static void subtract_turned(const Search *search, const double *left, double *matrix) {
    const Qcqp *problem = search->problem;
    Shor *shor = search->shor;
    ptrdiff_t width = problem->width;
    multiply(problem, left, problem->order, shor->dual_step.matrix, problem->width, shor->work[0]);
    multiply(problem, shor->work[0], problem->order, shor->inverse, problem->width, shor->work[1]);
    for (int i = 0; i < problem->order; i++) {
        for (int j = 0; j < problem->order; j++) {
            matrix[i * width + j] -=
                0.5 * (shor->work[1][i * width + j] + shor->work[1][j * width + i]);
        }
    }
}

// Newton's step towards feasibility, and towards X S = (the target) S and s m = (the target) m.
static void aim_at_target(const Search *search) {
    Shor *shor = search->shor;
    const Qcqp *problem = search->problem;
    const Kernel *kernel = problem->kernel;
    ShorSide target = shor->target;
    double *step = shor->dual_step.numbers;
    for (int p = 0; p < form_padded(search->count); p++) {
        step[p] = p < search->count ? target.numbers[p] - problem->constants[p] : 0;
    }
    memcpy(shor->images, target.matrix, (size_t)search->entries * sizeof(double));
    multiply(problem, qcqp_row(problem, problem->order), search->factors - problem->order,
             target.matrix, problem->width, shor->images + search->entries);
    for (const QcqpTerm *term = problem->terms; term < problem->terms + search->terms; term++) {
        const double *image = shor->images + (ptrdiff_t)term->left * problem->width;
        step[term->polynomial] -=
            term->weight * (term->right < problem->order
                                ? image[term->right]
                                : dot(image, qcqp_row(problem, term->right), problem->order));
    }
    cholesky_solve(kernel, shor->schur_root, search->count, step);
    qcqp_combine(problem, step, search->count, shor->dual_step.matrix);
    for (int i = 0; i < search->entries; i++) {
        shor->dual_step.matrix[i] = -shor->dual_step.matrix[i];
        shor->primal_step.matrix[i] = target.matrix[i] - shor->primal.matrix[i];
    }
    subtract_turned(search, shor->primal.matrix, shor->primal_step.matrix);
    for (int p = 0; p < search->count; p++) {
        double value = shor->primal.numbers[p];
        shor->primal_step.numbers[p] =
            p == qcqp_one(problem)
                ? 0
                : target.numbers[p] - value - value * step[p] / shor->dual.numbers[p];
    }
}

// A share of the step that keeps the side well inside its cone; zero where none does.
static double step_length(const Search *search, ShorSide side, ShorSide step) {
    const Qcqp *problem = search->problem;
    double *trial = search->shor->work[0];
    double length = 1 / TO_BOUNDARY;
    for (int p = 0; p < search->count; p++) {
        if (p != qcqp_one(problem) && step.numbers[p] < 0) {
            length = real_min(length, -side.numbers[p] / step.numbers[p]);
        }
    }
    for (int i = 0; i < MOST_RETREATS; i++) {
        memcpy(trial, side.matrix, (size_t)search->entries * sizeof(double));
        problem->kernel->add_scaled(trial, length, step.matrix, search->entries);
        if (cholesky_factor(problem->kernel, trial, problem->order, search->shor->work[1])) {
            return TO_BOUNDARY * length;
        }
        length *= RETREAT;
    }
    return 0;
}

static void move(const Search *search, ShorSide side, ShorSide step, double length) {
    search->problem->kernel->add_scaled(side.matrix, length, step.matrix, search->entries);
    for (int p = 0; p < search->count; p++) {
        side.numbers[p] += length * step.numbers[p];
    }
}

// tr(X S) + s . m, which is the two sides' difference once the primal is feasible.
static double duality_gap(const Search *search) {
    const Shor *shor = search->shor;
    return dot(shor->primal.matrix, shor->dual.matrix, search->entries) +
           dot(shor->primal.numbers, shor->dual.numbers, search->count);
}

// A predictor aims at no gap at all. The corrector aims at the central path, and makes up for the
// predictor's second-order term. False where a side cannot move.
static bool iterate(Search *search, double gap) {
    Shor *shor = search->shor;
    const Qcqp *problem = search->problem;
    cholesky_invert(problem->kernel, shor->root, problem->order, shor->work[0], shor->inverse);
    if (!factor_schur(search)) {
        return false;
    }
    memset(shor->target.matrix, 0, (size_t)search->entries * sizeof(double));
    memset(shor->target.numbers, 0, (size_t)search->count * sizeof(double));
    aim_at_target(search);
    double centre = CENTRING * gap / (problem->order + search->count);
    problem->kernel->add_scaled(shor->target.matrix, centre, shor->inverse, search->entries);
    subtract_turned(search, shor->primal_step.matrix, shor->target.matrix);
    for (int p = 0; p < search->count; p++) {
        double second = shor->primal_step.numbers[p] * shor->dual_step.numbers[p];
        shor->target.numbers[p] =
            p == qcqp_one(problem) ? 0 : (centre - second) / shor->dual.numbers[p];
    }
    aim_at_target(search);
    double primal = step_length(search, shor->primal, shor->primal_step);
    double dual = step_length(search, shor->dual, shor->dual_step);
    if (!(primal > 0 && dual > 0)) {
        return false;
    }
    move(search, shor->primal, shor->primal_step, primal);
    move(search, shor->dual, shor->dual_step, dual);
    search->infeasible *= 1 - primal;
    return true;
}

double shor_bound(Shor *shor, const Qcqp *problem, ShorAim aim) {
    if (problem->failed) {
        return INFINITY;
    }
    Search search = survey(shor, problem);
    start(&search);
    for (int i = 0;; i++) {
        if (!cholesky_factor(problem->kernel, shor->dual.matrix, problem->order, shor->root)) {
            return INFINITY;
        }
        // The certificate does without the last square, which lowers the bound by that much.
        double spare = shor->root[qcqp_one(problem) * (problem->width + 1)];
        double bound =
            dot(shor->dual.numbers, problem->constants, search.count + 1) - spare * spare;
        double gap = duality_gap(&search);
        bool is_near = search.infeasible < NEARLY_FEASIBLE &&
                       gap < aim.slack + aim.share * (bound - aim.level);
        if (bound < aim.level || is_near || i == MOST_ITERATIONS || !iterate(&search, gap)) {
            return qcqp_certify(problem, shor->dual.numbers, shor->root);
        }
    }
}
