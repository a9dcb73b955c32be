// Whitened coordinates: those in which a set is about as wide in every direction.
#ifndef NFL_FRAME_H
#define NFL_FRAME_H

#include "numeric/interval.h"

// Jumps carry no more variables than this, since their cost grows with its square.
enum { FRAME_MAX_SIZE = 32 };

// z = inverse * (x - centre), and x is about centre + axes * z. Variables that hardly vary take no
// part, and the coordinates from `rank` on are zero. The matrices are `size` x `size`, row by row.
typedef struct {
    int size;
    int rank;
    double *centre;
    double *axes;
    double *inverse;
    double *lengths; // of the axes, with each variable divided by its scale; the longest first
} Frame;

static inline size_t frame_double_count(int size) {
    return 2 * (size_t)size * ((size_t)size + 1);
}

// A frame that lives in these doubles, and has no axes yet.
Frame frame_in(double *store, int size);

// The frame whose axes are those of a bounded box.
void frame_fit_box(Frame *frame, const Interval *box, const double *scale);

// Principal component analysis of a set in the box, about the frame's centre. `moments` has the
// set's second moments with each variable divided by its scale, and is used up. No axis is shorter
// than `shortest`.
void frame_fit(Frame *frame, const Interval *box, const double *scale, double *moments,
               double shortest);

// Each point x of the box has its coordinates z within the extents, and is within `looses` of
// centre + axes * z. This alone is rigorous here.
void frame_enclose(const Frame *frame, const Interval *box, Interval *extents, double *looses);

// Adds weight * v v^T to the moments, where v[i] = vector[i * stride] / scale[i].
void frame_add_moment(double *moments, const double *vector, ptrdiff_t stride, const double *scale,
                      int size, double weight);

// The coordinates of a point.
void frame_locate(const Frame *frame, const double *x, double *z);

// The linear function normal * x in terms of the coordinates, and back.
void frame_pull(const Frame *frame, const double *normal, double *direction);
void frame_push(const Frame *frame, const double *direction, double *normal);

#endif
