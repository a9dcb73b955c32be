#include "solver/runs/whitening.h"

#include "numeric/interval.h"

// The frame need only be roughly right, and one thread fits it while the others wait.
enum { SAMPLE = 96 };

// A variable with no more values than this in the sample is a mode.
enum { MOST_MODES = 12 };

// A variable is explained by the others once no more than this share of its deviation is left.
#define LEAST_RESIDUAL 1e-5

// A deviation below this share of the mean is only rounding.
#define LEAST_DEVIATION 1e-12

void whitening_init(Whitening *whitening, Blocks *blocks, int size) {
    *whitening = (Whitening){.size = size,
                             .means = BLOCK_TAKE(blocks, size, double),
                             .slopes = BLOCK_TAKE(blocks, size * WHITENING_MAX_RANK, double),
                             .modes = BLOCK_TAKE(blocks, size, int),
                             .residuals = BLOCK_TAKE(blocks, size * SAMPLE, double),
                             .deviations = BLOCK_TAKE(blocks, size, double)};
}

static double *column_of(const Whitening *whitening, int variable) {
    return whitening->residuals + variable * SAMPLE;
}

// One point from each stretch of the crowd. Gives their number.
static int take_sample(Whitening *whitening, Crowd crowd, Random *random) {
    int taken = 0;
    int stretch = (crowd.count + SAMPLE - 1) / SAMPLE;
    for (int first = 0; first < crowd.count; first += stretch) {
        int index = first + random_below(random, stretch);
        while (index < crowd.count && index < first + stretch && crowd.origins[index] < 0) {
            index++;
        }
        if (index < crowd.count && index < first + stretch) {
            for (int v = 0; v < whitening->size; v++) {
                column_of(whitening, v)[taken] = whitening_point(crowd, index)[v];
            }
            taken++;
        }
    }
    return taken;
}

static bool has_few_values(const double *column, int count) {
    double values[MOST_MODES];
    int found = 0;
    for (int i = 0; i < count; i++) {
        int known = 0;
        while (known < found && values[known] != column[i]) {
            known++;
        }
        if (known == MOST_MODES) {
            return false;
        }
        values[known] = column[i];
        found += known == found;
    }
    return true;
}

static double mean_product(const double *a, const double *b, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum / count;
}

static void centre(Whitening *whitening, int variable, int count) {
    double *column = column_of(whitening, variable);
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += column[i];
    }
    double mean = whitening->means[variable] = sum / count;
    for (int i = 0; i < count; i++) {
        column[i] -= mean;
    }
    double deviation = sqrt(mean_product(column, column, count));
    bool varies = deviation > LEAST_DEVIATION * fabs(mean) + ROUND_TINY && deviation < ROUND_HUGE;
    whitening->deviations[variable] = varies ? deviation : INFINITY;
}

// Adds the coordinate of the variable that the others explain least. False where none is left.
static bool add_coordinate(Whitening *whitening, int count) {
    int pivot = -1;
    double most = LEAST_RESIDUAL;
    for (int v = 0; v < whitening->size; v++) {
        const double *column = column_of(whitening, v);
        double left = sqrt(mean_product(column, column, count)) / whitening->deviations[v];
        if (left > most) {
            pivot = v;
            most = left;
        }
    }
    if (pivot < 0) {
        return false;
    }
    int k = whitening->rank++;
    double factor = whitening->factors[k] = 1 / (most * whitening->deviations[pivot]);
    const double *axis = column_of(whitening, pivot);
    whitening->pivots[k] = pivot;
    whitening->deviations[pivot] = INFINITY;
    for (int v = 0; v < whitening->size; v++) {
        if (whitening->deviations[v] < INFINITY) {
            double *column = column_of(whitening, v);
            double slope = factor * mean_product(column, axis, count);
            whitening->slopes[v * WHITENING_MAX_RANK + k] = slope;
            for (int i = 0; i < count; i++) {
                column[i] -= slope * factor * axis[i];
            }
        }
    }
    return true;
}

void whitening_fit(Whitening *whitening, Crowd crowd, Random *random) {
    int count = take_sample(whitening, crowd, random);
    whitening->rank = whitening->mode_count = 0;
    if (count == 0) {
        return;
    }
    for (int v = 0; v < whitening->size; v++) {
        if (count > 2 * MOST_MODES && has_few_values(column_of(whitening, v), count)) {
            whitening->modes[whitening->mode_count++] = v;
        }
        centre(whitening, v, count);
    }
    while (whitening->rank < WHITENING_MAX_RANK && add_coordinate(whitening, count)) {
    }
}
