#include "solver/jump/fan.h"

#include <stdlib.h>

// Fewer directions than this are one thread's work, in any order.
enum { LEAST_SORTED = 32 };

bool fan_init(Fan *fan, const Simplex *simplex, int dimension, int most, Bump *memory) {
    int stride = form_padded(most);
    *fan = (Fan){.simplex = simplex, .most = most, .rows = {dimension, 0, stride}};
    fan->rows.coef = BUMP_TRY(memory, dimension * stride, double);
    fan->rows.limit = BUMP_TRY(memory, stride, double);
    fan->order = BUMP_TRY(memory, most, FanPlace);
    return fan->rows.coef != NULL && fan->rows.limit != NULL && fan->order != NULL;
}

bool fan_normalise(double *direction, int dimension) {
    double square = 0;
    for (int k = 0; k < dimension; k++) {
        square += direction[k] * direction[k];
    }
    double factor = 1 / sqrt(square);
    for (int k = 0; k < dimension; k++) {
        direction[k] *= factor;
    }
    return factor > 0 && factor < INFINITY;
}

bool fan_offer(Fan *fan, const double *direction, double square_angle) {
    Polytope *rows = &fan->rows;
    double cosine = -1;
    if (rows->count > 0 && rows->count < fan->most) {
        fan->simplex->deepest(rows, direction, &cosine);
    }
    if (rows->count == fan->most || cosine > 1 - square_angle / 2) {
        return false;
    }
    for (ptrdiff_t k = 0; k < rows->dimension; k++) {
        rows->coef[k * rows->stride + rows->count] = direction[k];
    }
    rows->limit[rows->count++] = 0;
    if (rows->count % FORM_PADDING == 1) {
        polytope_pad(rows);
    }
    return true;
}

static int by_bearing(const void *a, const void *b) {
    double x = ((const FanPlace *)a)->bearing;
    double y = ((const FanPlace *)b)->bearing;
    return (x > y) - (x < y);
}

void fan_sort(Fan *fan) {
    const Polytope *rows = &fan->rows;
    for (int j = 0; j < rows->count; j++) {
        double x = rows->coef[j];
        double y = rows->coef[rows->stride + j];
        fan->order[j] = (FanPlace){copysign(1 - x / (fabs(x) + fabs(y) + DBL_MIN), y), j};
    }
    if (rows->count >= LEAST_SORTED) {
        qsort(fan->order, (size_t)rows->count, sizeof *fan->order, by_bearing);
    }
}

void fan_direction(const Fan *fan, int index, double *direction) {
    for (ptrdiff_t k = 0; k < fan->rows.dimension; k++) {
        direction[k] = fan->rows.coef[k * fan->rows.stride + index];
    }
}
