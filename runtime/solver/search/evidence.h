// What real runs have shown: how far they reach, and those that speak against a spec or a domain.
// A query whose points are real runs adds to it from all threads.
#ifndef NFL_EVIDENCE_H
#define NFL_EVIDENCE_H

#include "solver/pass/objective.h"

#include <pthread.h>

// A number that threads only raise.
typedef _Atomic double Record;

static inline double record_read(const Record *record) {
    return atomic_load_explicit(record, memory_order_relaxed);
}

static inline void record_raise(Record *record, double value) {
    double old = record_read(record);
    while (value > old && !atomic_compare_exchange_weak(record, &old, value)) {
    }
}

// A run that a simulation points to. It counts once a rigorous replay has confirmed it.
typedef struct {
    double *choices;
    bool pending;
    bool confirmed;
    int rejections;
    int step; // once confirmed
} Witness;

typedef struct {
    Record worst; // the largest violation among the runs that were simulated
    double *worst_choices;
    Witness witness;
    bool tied; // it cannot be proved, since it breaks if an `if` goes as `tie` says; see tie.h
    Decision tie;
} SpecEvidence;

typedef struct {
    const Program *program;
    int choice_count;      // of a run over the whole horizon
    const Interval *start; // holds every choice of every run
    const Interval *real;  // holds only such choices; empty where no double is sure to be one

    Record *inner;         // the most that a run gave each side
    atomic_bool overflows; // a state of some run is beyond the doubles
    Witness start_witness; // meets `assume`
    SpecEvidence *specs;
    Witness fault_witness; // leaves a domain
    PassFault fault;       // where it does
    pthread_mutex_t lock;  // for the runs, witnesses and ties, while workers are busy
} Evidence;

// It has no runs yet, and borrows the three arrays.
void evidence_init(Evidence *evidence, Blocks *blocks, const Program *program,
                   const Interval *start, const Interval *real, Record *inner);

// The values that a real run surely can give the choice, or else the nearest double to one.
Interval evidence_real_range(const Evidence *evidence, int choice);

#endif
