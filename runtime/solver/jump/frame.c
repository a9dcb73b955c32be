#include "solver/jump/frame.h"

#include "numeric/axes.h"

// A variable whose width is below this share of its size varies by rounding alone.
#define STILL 1e-11

Frame frame_in(double *store, int size) {
    memset(store, 0, frame_double_count(size) * sizeof *store);
    ptrdiff_t square = (ptrdiff_t)size * size;
    return (Frame){size, 0, store, store + size, store + size + square, store + size + 2 * square};
}

static bool varies(Interval side) {
    return side.hi - side.lo > STILL * interval_magnitude(side) + 1 / ROUND_HUGE;
}

void frame_fit_box(Frame *frame, const Interval *box, const double *scale) {
    int n = frame->size;
    frame->rank = 0;
    for (int i = 0; i < n; i++) {
        frame->centre[i] = interval_middle(box[i]);
        if (varies(box[i])) {
            int k = frame->rank++;
            frame->axes[i * n + k] = interval_radius_about(box[i], frame->centre[i]);
            frame->inverse[k * n + i] = 1 / frame->axes[i * n + k];
            frame->lengths[k] = frame->axes[i * n + k] / scale[i];
        }
    }
}

void frame_fit(Frame *frame, const Interval *box, const double *scale, double *moments,
               double shortest) {
    int n = frame->size;
    int varying[FRAME_MAX_SIZE] = {0};
    double vectors[FRAME_MAX_SIZE * FRAME_MAX_SIZE];
    int rank = 0;
    for (int i = 0; i < n; i++) {
        frame->centre[i] = real_clamp(frame->centre[i], box[i].lo, box[i].hi);
        varying[rank] = i;
        rank += varies(box[i]);
    }
    for (int a = 0; a < rank; a++) {
        for (int b = 0; b < rank; b++) {
            double moment = moments[varying[a] * n + varying[b]];
            moments[a * rank + b] = isfinite(moment) ? moment : 0;
        }
    }
    axes_diagonalise(moments, vectors, rank);
    frame->rank = rank;
    for (int k = 0; k < rank; k++) {
        frame->lengths[k] = fmax(sqrt(fmax(moments[k * rank + k], 0)), shortest);
        for (int a = 0; a < rank; a++) {
            int i = varying[a];
            frame->axes[i * n + k] = scale[i] * vectors[a * rank + k] * frame->lengths[k];
            frame->inverse[k * n + i] = vectors[a * rank + k] / (scale[i] * frame->lengths[k]);
        }
    }
}

// With d = x - centre and z = W d, the point is centre + G z + (I - G W) d. An entry of I - G W is
// a sum of `size` + 1 products. It then takes `size` + 1 more roundings on its way into the loose
// part, where the product with a radius may underflow. An extent adds up `size` products.
void frame_enclose(const Frame *frame, const Interval *box, Interval *extents, double *looses) {
    int n = frame->size;
    double radius[FRAME_MAX_SIZE];
    for (int i = 0; i < n; i++) {
        radius[i] = interval_radius_about(box[i], frame->centre[i]);
    }
    for (int i = 0; i < n; i++) {
        double extent = 0;
        double loose = 0;
        for (int j = 0; j < n; j++) {
            double entry = i == j;
            double size = entry;
            for (int k = 0; k < frame->rank; k++) {
                entry -= frame->axes[i * n + k] * frame->inverse[k * n + j];
                size += fabs(frame->axes[i * n + k] * frame->inverse[k * n + j]);
            }
            loose += (fabs(entry) + round_slack(size, 2 * n + 2)) * radius[j];
            extent += fabs(frame->inverse[i * n + j]) * radius[j];
        }
        extents[i] = interval_around(0, i < frame->rank ? round_sum_up(extent, n) : 0);
        looses[i] = radius[i] > 0 ? loose + ROUND_TINY : 0;
    }
}

void frame_add_moment(double *moments, const double *vector, ptrdiff_t stride, const double *scale,
                      int size, double weight) {
    double scaled[FRAME_MAX_SIZE];
    for (int i = 0; i < size; i++) {
        scaled[i] = vector[i * stride] / scale[i];
    }
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++) {
            moments[i * size + j] += weight * scaled[i] * scaled[j];
        }
    }
}

void frame_locate(const Frame *frame, const double *x, double *z) {
    int n = frame->size;
    for (int k = 0; k < n; k++) {
        double sum = 0;
        for (int i = 0; i < n; i++) {
            sum += frame->inverse[k * n + i] * (x[i] - frame->centre[i]);
        }
        z[k] = sum;
    }
}

// out = vector * matrix
static void combine_rows(const double *matrix, int n, const double *vector, double *out) {
    for (int j = 0; j < n; j++) {
        double sum = 0;
        for (int i = 0; i < n; i++) {
            sum += vector[i] * matrix[i * n + j];
        }
        out[j] = sum;
    }
}

void frame_pull(const Frame *frame, const double *normal, double *direction) {
    combine_rows(frame->axes, frame->size, normal, direction);
}

void frame_push(const Frame *frame, const double *direction, double *normal) {
    combine_rows(frame->inverse, frame->size, direction, normal);
}
