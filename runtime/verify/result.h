// All that a run found. It stands without its plan, so that results can be read back and merged.
#ifndef NFL_RESULT_H
#define NFL_RESULT_H

#include "map/regions.h"
#include "numeric/hull.h"
#include "plan/plan.h"
#include "schedule/log.h"
#include "shape/shapes.h"

enum {
    RESULT_MAX_SHARDS = 65536,
    RESULT_MAX_ZONES = 32,
    RESULT_MAX_SLICES = 16,
    RESULT_ENDING_STEPS = 8,
    RESULT_MAX_ACTIONS = 16
};

// The operation of a warning that an exact flow may escape to infinity.
#define RESULT_ESCAPE "flow"

typedef enum { VERDICT_UNKNOWN, VERDICT_VERIFIED, VERDICT_FALSIFIED } Verdict;

typedef enum {
    STOPPED_DECIDED,
    STOPPED_GAP,
    STOPPED_BUDGET,
    STOPPED_INTERRUPT,
    STOPPED_FINISHED,
} Stopped;

// An argmax, or a state or output that is a mode.
typedef struct {
    char *name;
    double *values; // for each step from 0 to the run's; NaN where the run did not compute it
} ResultAction;

// One real run. It is absent where `initial` is NULL.
typedef struct {
    int step;             // where it breaks its spec or leaves a domain; the horizon for a sample
    double *initial;      // the states, then the params
    double *disturbances; // a row for each step from 0 to the horizon
    double *trace;        // a row of `columns` for each step from 0 to `step`; NaN if undefined
    ResultAction *actions;
    int action_count;

    // Only in an exact flow, where `step` is the sample at or before `time`.
    double time; // in seconds
    double
        *path; // for pictures: rows of a time and the states then, of which the last is at `time`
    int path_count;
} ResultRun;

// The end of a counterexample that lies past the horizon. It is absent where `rows` is NULL.
typedef struct {
    int step;
    double time;  // in an exact flow
    int cycle;    // the run's disturbances repeat after so many steps
    double *rows; // of `columns`, for the last RESULT_ENDING_STEPS steps
} ResultLate;

// A spec's condition as boxes, for pictures only. Comparisons that boxes cannot express are left
// out in such a way that whatever a picture shows as forbidden is so.
typedef struct {
    bool forbidden; // runs are to keep out of the boxes; otherwise to reach or stay in them
    int count;
    Interval *boxes;              // `columns` sides for each
    bool round[RESULT_MAX_ZONES]; // the zone is the ellipsoid that fits its box's bounded sides
} ResultZones;

// An `if` whose test is equal to its limit to within rounding, and on which a proof hangs. It is
// absent where `file` is NULL.
typedef struct {
    char *file;
    int line;
    int column;
    int step;
} ResultTie;

typedef struct {
    char *name;
    char *text;
    PlanSpecKind kind;
    int from;
    int to;
    Interval span; // in an exact flow: the seconds that it covers
    ResultZones zones;
    Verdict verdict;
    // The worst run's margin lies in here: `lo` is proven and `hi` is that of a run that was found.
    // It is positive where the spec holds with room to spare. Either end may be infinite.
    Interval margin;
    ResultRun counterexample; // with a falsified spec
    int stuck_step;           // with an unknown one: where the proof is furthest off, or -1
    Interval *stuck_box;      // and in which part of the states' and params' ranges, or NULL
    ResultTie tie;

    // Only for runs that have no end.
    bool is_open;    // it goes on past `to`, which is the horizon
    bool settles;    // it is an `eventually always` or an `eventually never`
    int settled_by;  // with such a one that is verified
    int proved_to;   // with an unknown open one: the last step of those that are proved, or -1
    ResultLate late; // with this, the counterexample holds only the steps up to the horizon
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

// The proven volume error at one moment.
typedef struct {
    double seconds;
    double volume_error;
} ResultMoment;

// What only an exact flow has. It is absent where `slices` is zero.
typedef struct {
    char *held;      // what stays the same over each period, in words; may be empty
    char *varying;   // the disturbances that do not
    int slices;      // the tubes in each period
    Interval *tubes; // a row over the states for each; never NaN
} ResultFlow;

// A result owns everything that it points to, each block from malloc.
typedef struct {
    uint64_t plan_identity;
    char *model;      // the model file's name
    char *integrator; // NULL unless the model is discretised
    double period;    // zero where the model has no `der`
    ResultFlow flow;
    bool assumes; // the model has an `assume`
    bool forever; // runs have no end, and the horizon is only where the sets do
    bool empty;   // `assume` leaves nothing of this shard, and every row of `outer` is empty
    int horizon;
    int state_count;
    int param_count;
    int disturbance_count;
    int columns;  // the states, then the outputs
    char **names; // of the columns, then the params, then the disturbances

    Interval *start; // the whole model's ranges of the states, then the params
    Interval *outer; // a row of `columns` for each step from 0; never NaN
    Interval *inner; // the same shape; empty where no run was found
    HullError error;
    Interval *beyond; // a row for all later steps, or NULL
    int simulated;    // the most steps that a run was followed for, in search of a counterexample

    int spec_count;
    ResultSpec *specs;
    int warning_count;
    ResultWarning *warnings;
    int sample_count;
    ResultRun *samples;
    Shapes shapes;
    RegionMap map;

    QueryLog log;
    int moment_count;
    ResultMoment *moments;
    int shard; // from 1
    int shard_count;
    int merged_count; // the number of parts that a merged result is meant to join, or 0
    int missing_count;
    int *missing; // those that it lacks, in rising order
    int threads;
    const char *kernel; // static text, or NULL
    double seconds;
    Stopped stopped;
    bool memory_capped;
    // What held the search back by the user's choice.
    bool fixed_schedule; // it was not `auto`
    bool parts_off;      // --without
} Result;

// The words that files and people read, indexed by their enums and ended by NULL.
extern const char *const result_verdict_words[];
extern const char *const result_stopped_words[];
extern const char *const result_region_words[];
extern const char *const result_kind_words[];
extern const char *const result_settling_words[];
extern const char *const result_phase_words[];
extern const char *const result_status_words[];
extern const char *const result_kernel_words[];

static inline int result_name_count(const Result *result) {
    return result->columns + result->param_count + result->disturbance_count;
}

// The number of entries in a run's `initial`, in `start` and in a `stuck_box`.
static inline int result_start_count(const Result *result) {
    return result->state_count + result->param_count;
}

static inline const char *result_start_name(const Result *result, int entry) {
    int outputs = result->columns - result->state_count;
    return result->names[entry < result->state_count ? entry : entry + outputs];
}

// The row of `outer` or `inner` for one step.
static inline Interval *result_row(const Result *result, Interval *table, int step) {
    return table + (size_t)step * (size_t)result->columns;
}

static inline bool result_is_flow(const Result *result) {
    return result->flow.slices > 0;
}

static inline int result_tube_count(const Result *result) {
    return result->horizon * result->flow.slices;
}

static inline Interval *result_tube(const Result *result, int tube) {
    return result->flow.tubes + (size_t)tube * (size_t)result->state_count;
}

// When a tube begins, in seconds, and the one before it ends.
static inline double result_tube_time(const Result *result, int tube) {
    return (double)tube / result->flow.slices * result->period;
}

// The hull of one state over the tubes from `first` up to, but without, `end`.
Interval result_tube_hull(const Result *result, int state, int first, int end);

// A row of a run's path: the time, and then the states.
static inline double *result_path_row(const Result *result, const ResultRun *run, int row) {
    return run->path + (size_t)row * ((size_t)result->state_count + 1);
}

static inline int result_map_sides(const Result *result) {
    return result->map.over != NULL ? result->map.over_count : result->state_count;
}

static inline Interval *result_region(const Result *result, int region) {
    return result->map.boxes + (size_t)region * (size_t)result_map_sides(result);
}

// Whether no run was found to show that `assume` leaves a start at all.
static inline bool result_may_lack_a_start(const Result *result) {
    return result->assumes && interval_is_empty(result->inner[0]);
}

static inline Hull result_hull(const Result *result) {
    return (Hull){result->outer, result->inner, result->columns, result->state_count};
}

// Whether a real run is known to leave a domain by this step.
bool result_leaves_a_domain(const Result *result, int step);

// The first step at which a state is unbounded, or one past the horizon.
int result_first_unbounded_step(const Result *result);

// Takes the names and sizes from the plan: unbounded sets, unknown specs, no zones or map, shard 1
// of
// 1. False where memory ran out.
bool result_init(Result *result, const Plan *plan);

// Allocates `outer`, unbounded, and `inner`, empty, for the result's horizon and columns.
bool result_sets_init(Result *result);

// Allocates unbounded tubes, so many for each period.
bool result_tubes_init(Result *result, int slices);

// Allocates a zeroed run that ends at `step`. False where memory ran out.
bool result_run_init(ResultRun *run, const Result *result, int step);

// Frees what the run owns and leaves it absent.
void result_run_clear(ResultRun *run);

// Frees what the result owns, even if it is half built, and zeroes it.
void result_clear(Result *result);

#endif
