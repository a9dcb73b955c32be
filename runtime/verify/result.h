// All that a run found. It stands without its plan, so that results can be read back and merged.
#ifndef NFL_RESULT_H
#define NFL_RESULT_H

#include "numeric/hull.h"
#include "plan/plan.h"
#include "schedule/log.h"

typedef enum { VERDICT_UNKNOWN, VERDICT_VERIFIED, VERDICT_FALSIFIED } Verdict;

typedef enum {
    STOPPED_DECIDED,
    STOPPED_GAP,
    STOPPED_BUDGET,
    STOPPED_INTERRUPT,
    STOPPED_FINISHED,
} Stopped;

// One real run. It is absent where `initial` is NULL.
typedef struct {
    int step;             // where it breaks its spec or leaves a domain; the horizon for a sample
    double *initial;      // the states, then the params
    double *disturbances; // a row for each step from 0 to the horizon
    double *trace;        // a row of `columns` for each step from 0 to `step`; NaN if undefined
} ResultRun;

typedef struct {
    char *name;
    Verdict verdict;
    // The worst run's margin lies in here: `lo` is proven and `hi` is that of a run that was found.
    // It is positive where the spec holds with room to spare. Either end may be infinite.
    Interval margin;
    ResultRun counterexample; // with a falsified spec
    int stuck_step;           // with an unknown one: where the proof is furthest off, or -1
    Interval *stuck_box;      // and in which part of the states' and params' ranges, or NULL
} ResultSpec;

// An operation that may leave its domain.
typedef struct {
    char *operation; // "sqrt", "division", ...
    char *file;
    int line;
    int column;
    int step;
    ResultRun run; // a real run that leaves it; absent where only the enclosure is known to
} ResultWarning;

typedef enum { REGION_UNKNOWN, REGION_HOLDS, REGION_FAILS, REGION_EXCLUDED } RegionVerdict;

// A backward map. An excluded region holds no start that satisfies `assume`.
typedef struct {
    int spec; // -1 where no map was asked for
    int count;
    Interval *boxes; // `state_count` sides for each region
    RegionVerdict *verdicts;
    double share[REGION_EXCLUDED]; // of the volume that is not excluded, by verdict
    Interval *safe_box;            // a large box in which the spec holds, or NULL
} ResultMap;

// The proven volume error at one moment.
typedef struct {
    double seconds;
    double volume_error;
} ResultMoment;

// A result owns everything that it points to, each block from malloc.
typedef struct {
    uint64_t plan_identity;
    int horizon;
    int state_count;
    int param_count;
    int disturbance_count;
    int columns;  // the states, then the outputs
    char **names; // of the columns, then the params, then the disturbances

    Interval *outer; // a row of `columns` for each step from 0; never NaN
    Interval *inner; // the same shape; empty where no run was found
    HullError error;
    bool empty; // `assume` leaves nothing of this shard, and every row of `outer` is empty

    int spec_count;
    ResultSpec *specs;
    int warning_count;
    ResultWarning *warnings;
    int sample_count;
    ResultRun *samples;
    ResultMap map;

    QueryLog log;
    int moment_count;
    ResultMoment *moments;
    int shard; // from 1
    int shard_count;
    int threads;
    const char *kernel; // static text, or NULL
    bool memory_capped;
    double seconds;
    Stopped stopped;
} Result;

// Takes the names and sizes from the plan: unbounded sets, unknown specs, no map, shard 1 of 1.
// False where memory ran out.
bool result_init(Result *result, const Plan *plan);

// Allocates a zeroed run that ends at `step`. False where memory ran out.
bool result_run_init(ResultRun *run, const Result *result, int step);

// Frees what the result owns, even if it is half built, and zeroes it.
void result_clear(Result *result);

#endif
