// The runtime's front door: a plan and a budget go in, and a result comes out.
#ifndef NFL_VERIFY_H
#define NFL_VERIFY_H

#include "solver/lp/lp.h"
#include "verify/result.h"

#include <stdatomic.h>

typedef enum {
    SCHEDULE_AUTO,
    SCHEDULE_TTT,
    SCHEDULE_NAIVE,
    SCHEDULE_SYMBOLIC,
    SCHEDULE_TILES,
    SCHEDULE_FIXED,
} ScheduleKind;

enum { VERIFY_MAX_OVER = 64 };

// Parts of the solver that a benchmark can switch off, to see what each contributes.
enum { WITHOUT_LP = 1, WITHOUT_SPLITTING = 2, WITHOUT_SUBSTITUTION = 4, WITHOUT_JUMPS = 8 };

typedef struct {
    double seconds;
    int step;            // the sets are bounded up to here
    double volume_error; // over steps 1 to `step`
    int undecided_specs;
    double undecided_share; // of a backward map; otherwise NaN
} VerifyProgress;

// What the sets' shapes are wanted for. A zeroed one wants none.
typedef struct {
    double seconds;   // the part of the budget that is kept for them
    bool shows_plane; // otherwise only panels over time, which need shapes for modes alone
    uint32_t states;  // a bit for each of the first 32 that the figure may show
} VerifyPicture;

typedef struct {
    double started; // the reading of CLOCK_MONOTONIC, in seconds, from which the budget counts
    double budget;  // the run returns this long after `started`, at the latest
    double gap;     // negative where the user gave none
    ScheduleKind schedule;
    const int *depths; // for SCHEDULE_FIXED; the last repeats until the horizon is reached
    int depth_count;
    bool carries_sets;  // a schedule other than `auto` restarts from unions of sets, not boxes
    int pieces;         // across such a set; 0 for one
    int threads;        // at least 1
    size_t memory;      // bytes
    const char *kernel; // "portable", "avx2" or "avx512"; NULL for the best that runs here
    unsigned without;
    const LpBackend *lp;       // NULL for lp_solve; tests put a double here
    int backward;              // a spec's index, or -1
    int over[VERIFY_MAX_OVER]; // the states and params that its map is over, among the inputs
    int over_count;            // 0 for the states
    int shard;                 // from 1
    int shard_count;
    int samples;      // how many sample runs to keep, for pictures
    bool skips_tubes; // of an exact flow, which then stay unbounded
    VerifyPicture picture;
    const char *emit_lp; // a folder that exists, or NULL
    atomic_bool *stop;   // a signal handler sets it; may be NULL
    void (*progress)(void *context, const VerifyProgress *progress); // may be NULL
    void *context;
    // NULL for callers. In a verification of the first steps of runs without an end, it has what is
    // known already, and takes in what is found.
    struct Ledger *ledger;
} VerifyOptions;

// Whether one tree lasts for the whole run, which ends once the user has what they asked for.
static inline bool verify_is_anytime(const VerifyOptions *options) {
    return options->schedule == SCHEDULE_AUTO || options->schedule == SCHEDULE_TILES;
}

// The LP solver that the options ask for, or NULL.
static inline const LpBackend *verify_backend(const VerifyOptions *options) {
    if ((options->without & WITHOUT_LP) != 0) {
        return NULL;
    }
    return options->lp != NULL ? options->lp : &lp_backend;
}

typedef enum { VERIFY_DONE, VERIFY_BAD_INPUT, VERIFY_INTERNAL_FAILURE } VerifyOutcome;

// `result` holds an answer only with VERIFY_DONE, and needs result_clear in every case.
VerifyOutcome verify_run(const Plan *plan, const VerifyOptions *options, Result *result,
                         Error *error);

#endif
