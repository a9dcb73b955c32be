#include "numeric/axes.h"

#include <math.h>
#include <stddef.h>

// An entry this small beside its two diagonal entries turns no axis by an angle that matters.
#define NEGLIGIBLE 1e-9

enum { MOST_SWEEPS = 12 };

// Turns the pairs (a[k * stride], b[k * stride]).
static void turn(double *a, double *b, ptrdiff_t stride, int n, double cosine, double sine) {
    for (ptrdiff_t k = 0; k < n * stride; k += stride) {
        double first = a[k];
        a[k] = cosine * first - sine * b[k];
        b[k] = sine * first + cosine * b[k];
    }
}

static void rotate(double *matrix, double *vectors, ptrdiff_t n, int p, int q, double tangent) {
    double cosine = isinf(tangent) ? 0 : 1 / sqrt(1 + tangent * tangent);
    double sine = isinf(tangent) ? 1 : tangent * cosine;
    turn(matrix + p, matrix + q, n, (int)n, cosine, sine);
    turn(matrix + p * n, matrix + q * n, 1, (int)n, cosine, sine);
    turn(vectors + p, vectors + q, n, (int)n, cosine, sine);
}

static bool sweep(double *matrix, double *vectors, int n) {
    bool turned = false;
    for (int p = 0; p < n; p++) {
        for (int q = p + 1; q < n; q++) {
            double first = matrix[p * n + p];
            double second = matrix[q * n + q];
            double off = matrix[p * n + q];
            if (off * off > NEGLIGIBLE * NEGLIGIBLE * fabs(first * second)) {
                double ratio = (second - first) / (2 * off);
                rotate(matrix, vectors, n, p, q,
                       copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio)));
                turned = true;
            }
        }
    }
    return turned;
}

void axes_diagonalise(double *matrix, double *vectors, int n) {
    for (int i = 0; i < n * n; i++) {
        vectors[i] = i % (n + 1) == 0;
    }
    for (int i = 0; i < MOST_SWEEPS && sweep(matrix, vectors, n); i++) {
    }
    for (int p = 0; p < n; p++) {
        for (int q = p + 1; q < n; q++) {
            if (matrix[q * n + q] > matrix[p * n + p]) {
                rotate(matrix, vectors, n, p, q, INFINITY);
            }
        }
    }
}

bool axes_solve(double *matrix, double *vector, int n) {
    for (int i = 0; i < n; i++) {
        for (int j = 0; j <= i; j++) {
            double sum = matrix[i * n + j];
            for (int k = 0; k < j; k++) {
                sum -= matrix[i * n + k] * matrix[j * n + k];
            }
            if (i == j && !(sum > 0)) {
                return false;
            }
            matrix[i * n + j] = i == j ? 1 / sqrt(sum) : sum * matrix[j * n + j];
        }
        for (int k = 0; k < i; k++) {
            vector[i] -= matrix[i * n + k] * vector[k];
        }
        vector[i] *= matrix[i * n + i];
    }
    for (int i = n - 1; i >= 0; i--) {
        for (int k = i + 1; k < n; k++) {
            vector[i] -= matrix[k * n + i] * vector[k];
        }
        vector[i] *= matrix[i * n + i];
    }
    return true;
}
