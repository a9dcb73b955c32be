// The points of a crowd that lie furthest along each of many directions.
#ifndef NFL_EXTREMES_H
#define NFL_EXTREMES_H

#include "numeric/kernel.h"

// A table of records. Each has the highest score so far, and the number of the point that has it.
typedef struct {
    double *scores;
    int64_t *holders;
} Records;

typedef struct {
    const double *points; // a row of `rank` for each
    const int *numbers;   // of the points
    int count;
    int rank;
    const double *directions; // a row of `direction_count` for each of the `rank` coordinates
    int direction_count;      // a multiple of FORM_PADDING
    int used_count;           // likewise; the directions after these are left out
    Records records;          // one for each direction, and then one for each opposite direction
} Extremes;

// Enters the points for every record.
void extremes_enter(const Kernel *kernel, const Extremes *extremes);

// The same for one instruction set each, from extremes_simd.c.
void extremes_enter_portable(const Extremes *extremes);
void extremes_enter_avx2(const Extremes *extremes);
void extremes_enter_avx512(const Extremes *extremes);

#endif
