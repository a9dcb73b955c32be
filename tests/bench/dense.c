// Times the dense kernel against OpenBLAS, on the products that a pass makes, and prints table
// rows.
#include "numeric/kernel.h"
#include "solver/deadline.h"
#include "support/block.h"

#include <dlfcn.h>
#include <stdio.h>

enum { WIDEST = 256, ROW_MAJOR = 101, NO_TRANSPOSE = 111, TRIALS = 7 };

typedef void Dgemm(int order, int turn_a, int turn_b, int m, int n, int k, double alpha,
                   const double *a, int lda, const double *b, int ldb, double beta, double *c,
                   int ldc);

// The least seconds that one product takes, by the kernel or, where that is NULL, by `dgemm`.
static double time_product(const KernelProduct *p, const Kernel *kernel, Dgemm *dgemm) {
    int repeats = 1 + 20000000 / (p->rows * p->depth * p->width);
    double least = INFINITY;
    for (int trial = 0; trial < TRIALS; trial++) {
        double began = deadline_now();
        for (int i = 0; i < repeats; i++) {
            if (kernel != NULL) {
                kernel->multiply(p);
            } else {
                dgemm(ROW_MAJOR, NO_TRANSPOSE, NO_TRANSPOSE, p->rows, p->depth, p->depth, 1,
                      p->left, p->width, p->right, p->width, 0, p->out, p->width);
            }
        }
        least = fmin(least, (deadline_now() - began) / repeats);
    }
    return least;
}

int main(void) {
    // Each layer's neurons, and the rows of its panel: the centres and the step's variables.
    static const int SHAPES[][2] = {{25, 5}, {25, 12}, {64, 13}, {100, 16}, {256, 5}, {256, 100}};
    void *library = dlopen("libopenblas.so.0", RTLD_NOW);
    Blocks blocks = {0};
    double *memory = BLOCK_TAKE(&blocks, 3 * WIDEST * WIDEST, double);
    Dgemm *dgemm = NULL;
    char *(*core_name)(void) = NULL;
    if (library != NULL) {
        *(void **)&dgemm = dlsym(library, "cblas_dgemm");
        *(void **)&core_name = dlsym(library, "openblas_get_corename");
    }
    if (dgemm == NULL || core_name == NULL || memory == NULL) {
        (void)fputs("dense: cannot load OpenBLAS (Debian's libopenblas0)\n", stderr);
        return 1;
    }
    for (int i = 0; i < 2 * WIDEST * WIDEST; i++) {
        memory[i] = sin(i);
    }
    const Kernel *best = kernel_find(NULL);
    for (size_t s = 0; s < sizeof SHAPES / sizeof *SHAPES; s++) {
        int neurons = SHAPES[s][0];
        int width = form_padded(neurons);
        KernelProduct product = {memory,
                                 width,
                                 1,
                                 SHAPES[s][1],
                                 NULL,
                                 neurons,
                                 memory + WIDEST * WIDEST,
                                 width,
                                 width,
                                 memory + 2 * WIDEST * WIDEST,
                                 width};
        double ours = time_product(&product, best, NULL);
        double theirs = time_product(&product, NULL, dgemm);
        printf("| %d x %d | %d | %.2f (%s) | %.2f | %.2f (%s) | %.2f |\n", neurons, neurons,
               product.rows, 1e6 * ours, best->name,
               1e6 * time_product(&product, kernel_find("portable"), NULL), 1e6 * theirs,
               core_name(), theirs / ours);
    }
    block_clear(&blocks);
    return 0;
}
