// A query: a function from a box of choices to a tube, by best-first branch and bound. One tree
// serves all of the objectives, and the tube is valid at every moment. The real runs that it comes
// upon go to the caller's evidence.
//
// It knows nothing of other queries but what its caller wants of it, and reads the step of the
// horizon only to evaluate `step` and the specs' windows.
#ifndef NFL_QUERY_H
#define NFL_QUERY_H

#include "solver/search/outlook.h"
#include "solver/search/worker.h"

typedef enum { AIM_SETS, AIM_SPECS } QueryAim;

typedef struct {
    bool splits;
    bool substitutes;
    bool wants_sets;  // where not, a cell is dropped once its specs are decided
    double tolerance; // a side is done when it is within this share of its width from a real run
    double patience;  // the seconds for which the first pass goes on after it has blown up
} QuerySettings;

// Only a start at step 0 can be real, or under `assume`.
typedef struct {
    int step;               // of the horizon
    const Interval *states; // read by query_init alone; the other choices are the evidence's
    bool is_real;           // its points are real runs, and not merely a superset of them
    bool assumes;           // only the points that meet `assume` count
} QueryStart;

typedef struct {
    QueryStart start;
    int depth;
    QuerySettings settings;
    Evidence *evidence; // it is only read unless the start is real
} QueryRequest;

// What is wanted of a query at present. Steps and objectives count from its start.
typedef struct {
    const double *proved;  // for each objective, a bound that the caller has already
    const Record *reached; // and for each side, a value that no bound can get below
    const bool *open;      // for each spec, whether a proof of its condition is wanted
    int needed_step;       // the last at which an undecided spec needs all runs defined
    int hopeless_step;     // from here on, a real run is known to be undefined
    bool seeds;            // the last set is where later queries start
    bool outputs_lag;      // their error is above the states', so they weigh as much
} QueryWants;

// What a query has shown so far. The arrays are the query's.
typedef struct {
    const double *bounds;    // for each objective; infinite where it has none
    const PassFault *faults; // for each step, the operation that last made a pass undefined there
    bool empty;              // the start holds no run
} QueryTube;

// Where a spec's proof is furthest off.
typedef struct {
    int step;
    const Interval *box; // of a cell, until the tree changes; NULL where no cell is open for it
} QueryStuck;

typedef struct Query Query;

// Works on the worker's current cell, and leaves the cells that replace it among its hand's
// children. False where memory ran out.
typedef bool QueryExpand(Query *query, Worker *worker);

struct Query {
    const Program *program;
    Evidence *evidence;
    QuerySettings settings;
    QueryStart start;
    int depth;
    int limit; // only the steps up to this one of the query's own get any work
    QueryAim aim;
    int choice_count;
    Interval *box;

    // For each objective, numbered from the query's first step:
    Record *fathomed;  // bounds it on all runs that no open cell has an entry for
    Record *target;    // a bound at this level cannot be improved, or need not be
    double *slack;     // and one this close to it is as good
    double *weight;    // turns the distance from the target into a priority
    atomic_int *spent; // the cells that were divided for its sake
    double *highest;   // over the fathomed bound and all entries, as of the last scan
    double *tube;      // the least bound that has held for all runs
    Record unbounded;  // minus the last step that the fathomed bounds cover

    PassFault *faults;    // see QueryTube
    pthread_mutex_t lock; // for those

    double *log_volumes; // of the runs found, at each step
    int open_until;      // the last step that an undecided spec needs, or -1
    double *scale;       // of each state: its greatest width among the runs found
    double *too_wide;    // see PassRequest
    double urgency;      // the highest priority at the last scan
    Outlook outlook;     // where only verdicts are wanted

    QueryExpand *expand; // the caller sets it: bound_expand for a tube
    struct Map *map;     // for a backward map; otherwise NULL
    CellHeap heap;
    size_t bytes;              // of the cells
    atomic_size_t other_bytes; // of what else grows with the search
    atomic_bool starved;       // a cell was given up for want of memory
    Blocks blocks;
};

// The root cell has not been bounded yet. False where memory ran out; the query needs query_clear
// either way.
bool query_init(Query *query, const QueryRequest *request);

void query_clear(Query *query);

// How much the entry matters to the present aim; zero if not at all.
double query_entry_priority(const Query *query, CellEntry entry);

// The last step that the present aim needs every cell to reach.
static inline int query_wanted_step(const Query *query) {
    bool sooner = query->aim == AIM_SPECS && query->open_until < query->limit;
    return sooner ? query->open_until : query->limit;
}

// How much it matters to bound the steps past the cell's last bounded one.
double query_unbounded_priority(const Query *query, const Cell *cell);

// Retires the entries that need no more work, and sets the priority. False where that leaves the
// cell with nothing to do, now or later; it is then wholly retired.
bool query_review(Query *query, Cell *cell);

// Lets the fathomed bounds cover all that the cell stands for.
void query_retire(Query *query, Cell *cell);

// Scans the tree for its bounds. No worker may be busy.
QueryTube query_tube(Query *query);

QueryStuck query_find_stuck(const Query *query, int spec);

// Brings the priorities up to date with the weights, and drops the cells that need no more work.
void query_review_all(Query *query);

// Whether some cell matters to the present aim.
static inline bool query_has_work(const Query *query) {
    return query->heap.count > 0 && query->heap.cells[0]->priority > 0;
}

#endif
