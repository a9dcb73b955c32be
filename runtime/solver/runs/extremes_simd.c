// A direction in each lane, whose two records stay in registers while the points go by.
#include "numeric/simd/vector.h"
#include "solver/runs/extremes.h"

typedef struct {
    Vector score;
    Mask holder;
} Best;

SIMD_INLINE Best best_of(Records records, int record) {
    Best best;
    memcpy(&best.score, records.scores + record, sizeof best.score);
    memcpy(&best.holder, records.holders + record, sizeof best.holder);
    return best;
}

SIMD_INLINE void store(Records records, int record, Best best) {
    memcpy(records.scores + record, &best.score, sizeof best.score);
    memcpy(records.holders + record, &best.holder, sizeof best.holder);
}

SIMD_INLINE Best better(Best old, Vector score, int number) {
    Mask beats = score > old.score;
    return (Best){vector_pick(beats, score, old.score), (beats & number) | (~beats & old.holder)};
}

SIMD_INLINE bool beats_any(Vector score, Best best) {
#if defined(SIMD_avx512)
    return _mm512_cmp_pd_mask(score, best.score, _CMP_GT_OQ) != 0;
#elif defined(SIMD_avx2)
    return __builtin_ia32_movmskpd256((Vector)(score > best.score)) != 0;
#else
    return vector_any(score > best.score);
#endif
}

SIMD_INLINE Vector height_of(const Extremes *e, int first, int point, int rank) {
    const double *z = e->points + point * rank;
    Vector height = {0};
#pragma GCC unroll 4
    for (int k = 0; k < rank; k++) {
        height += z[k] * *(const Vector *)(e->directions + k * e->direction_count + first);
    }
    return height;
}

SIMD_INLINE void enter(const Extremes *e, int first, int rank) {
    Best along = best_of(e->records, first);
    Best against = best_of(e->records, first + e->direction_count);
    for (int point = 0; point < e->count; point++) {
        Vector height = height_of(e, first, point, rank);
        if (beats_any(height, along) || beats_any(-height, against)) {
            along = better(along, height, e->numbers[point]);
            against = better(against, -height, e->numbers[point]);
        }
    }
    store(e->records, first, along);
    store(e->records, first + e->direction_count, against);
}

// The common ranks get a loop of their own, with the directions in registers too.
void SIMD(extremes_enter)(const Extremes *extremes) {
    const Extremes e = *extremes; // a copy that no store can alias
    for (int first = 0; first < e.used_count; first += LANES) {
        switch (e.rank) {
        case 2:
            enter(&e, first, 2);
            break;
        case 3:
            enter(&e, first, 3);
            break;
        case 4:
            enter(&e, first, 4);
            break;
        default:
            enter(&e, first, e.rank);
        }
    }
}
