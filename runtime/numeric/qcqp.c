// The S-procedure. With multipliers m >= 0 for the constraints g, and any rows u,
//
//     objective <= objective + the sum of m g + the sum of (u . z)^2 = c + z' R z
//
// wherever the constraints hold. Over the unit box that is at most c, plus the last diagonal entry
// of R, plus the sizes of its other entries. If the Lagrangian is concave and u is its Cholesky
// factor, those others are only rounding; but the bound does not rest on that.
#include "numeric/qcqp.h"

void qcqp_init(Qcqp *problem, Blocks *blocks, const Kernel *kernel) {
    size_t rows = (size_t)QCQP_MAX_FACTORS * QCQP_MAX_ORDER;
    *problem = (Qcqp){
        .kernel = kernel,
        .rows = BLOCK_TAKE(blocks, rows, double),
        .errors = BLOCK_TAKE(blocks, QCQP_MAX_FACTORS, double),
        .sizes = BLOCK_TAKE(blocks, QCQP_MAX_FACTORS, double),
        .terms = BLOCK_TAKE(blocks, QCQP_MAX_TERMS, QcqpTerm),
        .constants = BLOCK_TAKE(blocks, QCQP_MAX_POLYNOMIALS, double),
        .work = BLOCK_TAKE(blocks, rows + 2 * (size_t)QCQP_MAX_ENTRIES, double),
    };
}

void qcqp_begin(Qcqp *problem, int variables) {
    int order = variables + 1;
    problem->order = problem->factor_count = problem->term_count = problem->polynomial_count =
        order;
    problem->width = form_padded(order);
    problem->failed = false;
    memset(problem->rows, 0, (size_t)order * (size_t)problem->width * sizeof(double));
    for (int i = 0; i < order; i++) {
        qcqp_row(problem, i)[i] = problem->sizes[i] = problem->constants[i] = 1;
        problem->errors[i] = 0;
        problem->terms[i] = (QcqpTerm){i, i, i, -1};
    }
}

static double row_size(const double *row, int count) {
    double size = 0;
    for (int i = 0; i < count; i++) {
        size += fabs(row[i]);
    }
    return size;
}

int qcqp_add_factor(Qcqp *problem, const double *row, double error) {
    double size = round_sum_up(error + row_size(row, problem->order), problem->order + 1);
    if (problem->factor_count == QCQP_MAX_FACTORS || !(size < QCQP_HUGE)) {
        problem->failed = true;
        return qcqp_one(problem);
    }
    int factor = problem->factor_count++;
    memset(qcqp_row(problem, factor), 0, (size_t)problem->width * sizeof *row);
    memcpy(qcqp_row(problem, factor), row, (size_t)problem->order * sizeof *row);
    problem->errors[factor] = error;
    problem->sizes[factor] = size;
    return factor;
}

void qcqp_add_polynomial(Qcqp *problem, double constant) {
    problem->failed |=
        problem->polynomial_count == QCQP_MAX_POLYNOMIALS || !(fabs(constant) < QCQP_HUGE);
    if (!problem->failed) {
        problem->constants[problem->polynomial_count++] = constant;
    }
}

// For factors x + d and y + e, the product is xy + d (y + e) + e x, and both y + e and x are within
// their sizes. The weight's own rounding is one more share of the term's size. The doubt is at most
// twice that size and takes four roundings, which makes nine shares.
void qcqp_add_term(Qcqp *problem, double weight, int left, int right) {
    problem->failed |= problem->term_count == QCQP_MAX_TERMS || !(fabs(weight) < QCQP_HUGE);
    if (problem->failed) {
        return;
    }
    const double *sizes = problem->sizes;
    int last = problem->polynomial_count - 1;
    double doubt = problem->errors[left] * sizes[right] + problem->errors[right] * sizes[left];
    double most = fabs(weight) * doubt + round_slack(fabs(weight) * sizes[left] * sizes[right], 9);
    problem->constants[last] = round_add_up(problem->constants[last], most);
    problem->terms[problem->term_count++] = (QcqpTerm){last, left, right, weight};
}

// M is the sum over the factors of each one's row times its partner: half of all that it is
// multiplied with. The rows of the variables themselves make the identity.
void qcqp_combine(const Qcqp *problem, const double *multipliers, int count, double *matrix) {
    const Kernel *kernel = problem->kernel;
    int order = problem->order;
    ptrdiff_t width = problem->width;
    double *partners = problem->work;
    int used = order;
    memset(partners, 0, (size_t)problem->factor_count * (size_t)width * sizeof *partners);
    for (int t = 0; t < problem->term_count && problem->terms[t].polynomial < count; t++) {
        QcqpTerm term = problem->terms[t];
        double half = 0.5 * multipliers[term.polynomial] * term.weight;
        int pair[2] = {term.left, term.right};
        for (int side = 0; side < 2; side++) {
            double *partner = partners + pair[side] * width;
            int other = pair[1 - side];
            if (other < order) {
                partner[other] += half;
            } else {
                kernel->add_scaled(partner, half, qcqp_row(problem, other), (int)width);
                used = other < used ? used : other + 1;
            }
        }
    }
    kernel->multiply(&(KernelProduct){.left = qcqp_row(problem, order),
                                      .left_row = 1,
                                      .left_column = width,
                                      .rows = order,
                                      .depth = used - order,
                                      .right = partners + order * width,
                                      .right_row = width,
                                      .width = (int)width,
                                      .out = matrix,
                                      .out_row = width});
    kernel->add_scaled(matrix, 1, partners, order * (int)width);
}

// The last variable is 1, so its constraint is an equation, whose multiplier may have either sign.
static bool are_valid(const Qcqp *problem, const double *multipliers) {
    bool valid = !problem->failed && multipliers[problem->polynomial_count - 1] == 1;
    for (int p = 0; p < problem->polynomial_count; p++) {
        valid &=
            fabs(multipliers[p]) < QCQP_HUGE && (multipliers[p] >= 0 || p == qcqp_one(problem));
    }
    return valid;
}

double qcqp_certify(const Qcqp *problem, const double *multipliers, const double *squares) {
    if (!are_valid(problem, multipliers)) {
        return INFINITY;
    }
    int order = problem->order;
    ptrdiff_t width = problem->width;
    double *lagrangian = problem->work + (ptrdiff_t)QCQP_MAX_FACTORS * QCQP_MAX_ORDER;
    double *added = lagrangian + order * width;
    qcqp_combine(problem, multipliers, problem->polynomial_count, lagrangian);
    problem->kernel->multiply(&(KernelProduct){.left = squares,
                                               .left_row = 1,
                                               .left_column = width,
                                               .rows = order,
                                               .depth = order - 1,
                                               .right = squares,
                                               .right_row = width,
                                               .width = (int)width,
                                               .out = added,
                                               .out_row = width});
    double bound = 0;
    double size = 0;
    for (int p = 0; p < problem->polynomial_count; p++) {
        bound += multipliers[p] * problem->constants[p];
        size += fabs(multipliers[p] * problem->constants[p]);
    }
    for (const QcqpTerm *term = problem->terms; term < problem->terms + problem->term_count;
         term++) {
        size += fabs(multipliers[term->polynomial] * term->weight) * problem->sizes[term->left] *
                problem->sizes[term->right];
    }
    for (int i = 0; i < order; i++) {
        double length = i < order - 1 ? row_size(squares + i * width, order) : 0;
        double rest = 0;
        for (int j = 0; j < order; j++) {
            double entry = lagrangian[i * width + j] + added[i * width + j];
            rest += i == order - 1 && j == i ? entry : fabs(entry);
        }
        bound += rest;
        size += length * length;
    }
    // A product is rounded twice as it is made, in a partner's sum over the terms' sides, in the
    // sum over the factors, and twice more to reach an entry. The entries are then summed by rows,
    // after the constants. The squares' sum is over fewer rows than there are factors.
    int terms = 2 + 2 * problem->term_count + problem->factor_count + 2 + 2 * order +
                problem->polynomial_count;
    return size < ROUND_HUGE ? bound + round_slack(size, terms) : INFINITY;
}
