// When work must stop.
#ifndef NFL_DEADLINE_H
#define NFL_DEADLINE_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <time.h>

typedef struct {
    double at;         // on the clock of deadline_now
    atomic_bool *stop; // ends the work at once when set; may be NULL
} Deadline;

static inline double deadline_now(void) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline bool deadline_interrupted(Deadline deadline) {
    return deadline.stop != NULL && atomic_load_explicit(deadline.stop, memory_order_relaxed);
}

static inline bool deadline_passed(Deadline deadline) {
    return deadline_interrupted(deadline) || deadline_now() >= deadline.at;
}

// The same deadline, or `at` if that is sooner.
static inline Deadline deadline_by(Deadline deadline, double at) {
    return (Deadline){at < deadline.at ? at : deadline.at, deadline.stop};
}

#endif
