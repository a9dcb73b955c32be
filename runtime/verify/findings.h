// What all queries and jumps so far have proved about the whole horizon, and what real runs have
// shown. Bounds only ever tighten.
#ifndef NFL_FINDINGS_H
#define NFL_FINDINGS_H

#include "numeric/hull.h"
#include "solver/search/evidence.h"

static inline double findings_read(const Record *record) {
    return record_read(record);
}

static inline void findings_raise(Record *record, double value) {
    record_raise(record, value);
}

typedef struct {
    int open_step;           // before this one, an `always` or `never` spec is proved
    double least_robustness; // of an `eventually` spec, over all queries
    int stuck_step;          // where the search from step 0 is furthest from a proof, or -1
    Interval *stuck_box;
} SpecFinding;

typedef struct {
    const Program *program;
    int choice_count;
    Interval *start; // holds every choice of every run
    Interval *real;  // holds only such choices; empty where no double is sure to be one

    double *outer;     // bounds each objective
    Record *inner;     // the most that a real run gave each side
    Evidence evidence; // the runs themselves; it borrows `start`, `real` and `inner`
    bool empty;        // there is no run at all
    bool spare_shard;  // because the start could not be cut, and another shard has all of it
    bool needs_run;    // no spec is verified before a run surely meets `assume`, lest there be none
    SpecFinding *specs;
    int defined_steps; // no run leaves a domain in fewer steps than this
    PassFault *faults; // for each step, the operation that last made a pass undefined there

    Interval *outer_boxes; // the sides as intervals, as of findings_boxes
    Interval *inner_boxes;
} Findings;

void findings_init(Findings *findings, Blocks *blocks, const Program *program);

// Keeps part `index`, from 0, of `count` boxes that tile the start. It cuts along the first `sides`
// choices only. Where none of those has a width, every part but the first is empty.
// Unless `over` is NULL, it lists those choices.
void findings_take_shard(Findings *findings, int index, int count, const int *over, int sides);

// Takes in a bound that holds for all runs.
void findings_publish(Findings *findings, int objective, double bound);

// Moves `defined_steps` and each `open_step` on.
void findings_settle(Findings *findings);

// Brings the boxes of these steps up to date.
Hull findings_boxes(Findings *findings, int from, int to);

// Bounds the specs by the boxes, which may have shrunk since their own bounds were last worked on.
// `ranges` has room for the plan's values. Only a very long inference heeds the deadline.
void findings_infer(Findings *findings, Interval *ranges, Deadline deadline);

// An upper bound on the spec's violation by any run.
double findings_robustness(const Findings *findings, int spec);

// Whether the spec's condition is proved, which is enough where no run can leave a domain.
bool findings_proved(const Findings *findings, int spec);

bool findings_verified(const Findings *findings, int spec);

static inline bool findings_decided(const Findings *findings, int spec) {
    return findings->evidence.specs[spec].witness.confirmed || findings_verified(findings, spec);
}

int findings_undecided_count(const Findings *findings);

#endif
