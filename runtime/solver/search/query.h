// A query bounds every objective over some steps, from a box at the first of them, by branch and
// bound. One tree serves all of the objectives, and its bounds are valid at every moment.
#ifndef NFL_QUERY_H
#define NFL_QUERY_H

#include "solver/search/worker.h"

typedef enum { AIM_SETS, AIM_SPECS } QueryAim;

typedef struct {
    bool splits;
    bool substitutes;
    bool wants_sets;  // where not, a cell is dropped once its specs are decided
    double tolerance; // a side is done when it is within this share of its width from a real run
    double patience;  // the seconds for which the first pass goes on after it has blown up
} QuerySettings;

typedef struct Query Query;

// Works on the worker's current cell, and leaves the cells that replace it in the worker's
// children. False where memory ran out.
typedef bool QueryExpand(Query *query, Worker *worker);

struct Query {
    Findings *findings;
    QuerySettings settings;
    int start;
    int depth;
    int limit; // only the steps up to this one of the query's own get any work
    QueryAim aim;
    bool outputs_lag; // their error is above the states', so they weigh as much
    int choice_count;
    Interval *box;

    // For each objective, numbered from the query's first step:
    Record *fathomed;  // bounds it on all runs that no open cell has an entry for
    Record *target;    // a bound at this level cannot be improved, or need not be
    double *slack;     // and one this close to it is as good
    double *weight;    // turns the distance from the target into a priority
    atomic_int *spent; // the cells that were divided for its sake
    double *bound;     // as of the last scan
    Record unbounded;  // minus the last step that the fathomed bounds cover

    int open_until;   // the last step that an undecided spec needs, or -1
    double *scale;    // of each state: its greatest width among the runs found
    double *too_wide; // see PassRequest
    double urgency;   // the highest priority at the last scan

    QueryExpand *expand;
    struct Map *map; // for a backward map; otherwise NULL
    CellHeap heap;
    size_t bytes;              // of the cells
    atomic_size_t other_bytes; // of what else grows with the search
    atomic_bool starved;       // a cell was given up for want of memory
    Blocks blocks;
};

// A query from the findings' set at step `start`, with a root cell that has not been bounded yet.
// False where memory ran out; the query needs query_clear either way.
bool query_init(Query *query, Findings *findings, QuerySettings settings, int start, int depth);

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

// Publishes the tree's bounds to the findings. No worker may be busy.
void query_publish(Query *query);

// Notes in the findings where each undecided spec is furthest from a proof. For a query from step
// 0.
void query_locate_stuck(const Query *query);

// Brings the targets, weights and priorities up to date with the findings, the aim and the limit.
void query_reweigh(Query *query);

// Whether some cell matters to the present aim.
static inline bool query_has_work(const Query *query) {
    return query->heap.count > 0 && query->heap.cells[0]->priority > 0;
}

#endif
