// Parallel best-first search. The threads share one heap of cells under a lock, and each expands a
// cell on its own. At the memory cap the search turns depth first below each cell.
#include "solver/solver.h"

#include "solver/search/witness.h"

#include <sched.h>
#include <stdlib.h>

// No worker has use for more than this, in bytes. Most of it is never touched.
#define WORKER_BYTES ((size_t)128 << 20)

// What the process needs beside the solver, in bytes.
#define PROCESS_BYTES ((size_t)6 << 20)

// Starting the threads and touching their memory takes a good part of this, so a shorter search
// does without them.
#define SOLO_SECONDS 6e-3

// Small arrays are taken from chunks of this size, which spares the calls to the system.
#define CHUNK_BYTES ((size_t)1 << 20)

// However low the cap, a worker and the trees get this much, or they could do nothing.
#define LEAST_WORKER_BYTES ((size_t)1 << 20)
#define LEAST_CELL_BYTES ((size_t)128 << 10)

// The workers together take at most one part in this many of the cap.
enum { WORKERS_PART = 4 };

// What the tables take for each objective, in all and on each thread, and what a thread's pass
// keeps of a watched value.
enum { OBJECTIVE_BYTES = 160, THREAD_OBJECTIVE_BYTES = 48, WATCHED_BYTES = sizeof(Interval) };

// A depth-first search ends once the cell's priority has fallen to this share.
#define DEEPENED_SHARE 0.5

// A cell that has not yielded to FIRST_PASSES << MOST_EFFORT passes is given up, or it would hold
// up all others.
enum { DEEPEST_STACK = 256, FIRST_PASSES = 16, MOST_EFFORT = 12 };

double solver_table_bytes(const Plan *plan, int threads) {
    double row = 2 * (plan->state_count + plan->output_count) + plan->spec_count + 1 +
                 2 * plan->disturbance_count;
    double watched = plan->spec_count > 0 || plan->assumption >= 0 ? plan->condition_count : 0;
    return (plan->horizon + 1.0) *
           (row * (OBJECTIVE_BYTES + THREAD_OBJECTIVE_BYTES * (double)threads) +
            watched * WATCHED_BYTES * threads);
}

bool solver_init(Solver *solver, const Plan *plan, const Kernel *kernel, SolverSettings settings) {
    *solver = (Solver){0};
    pool_init(&solver->pool, settings.threads);
    if (!program_init(&solver->program, plan, kernel)) {
        return false;
    }
    Blocks *blocks = &solver->blocks;
    blocks->chunk = CHUNK_BYTES;
    solver->workers = BLOCK_TAKE(blocks, settings.threads, Worker);
    size_t share = settings.memory / WORKERS_PART / (size_t)settings.threads;
    share = share < WORKER_BYTES ? share : WORKER_BYTES;
    share = share > LEAST_WORKER_BYTES ? share : LEAST_WORKER_BYTES;
    for (int i = 0; i < settings.threads && !blocks->failed; i++) {
        Worker *worker = &solver->workers[solver->worker_count++];
        worker_init(worker, blocks, &solver->program, share, (uint64_t)i + 1);
        worker->deadline = settings.deadline;
        worker->polisher.lp = i == 0 ? settings.lp : NULL;
    }
    solver->spare_bytes = settings.memory;
    solver_set_aside(solver, blocks->bytes + 2 * solver->program.blocks.bytes + PROCESS_BYTES);
    return !blocks->failed;
}

void solver_set_aside(Solver *solver, size_t bytes) {
    solver->spare_bytes = solver->spare_bytes > bytes ? solver->spare_bytes - bytes : 0;
    // Freed cells leave holes that malloc cannot always fill.
    size_t usable = solver->spare_bytes / 4 * 3;
    solver->cell_bytes = usable > LEAST_CELL_BYTES ? usable : LEAST_CELL_BYTES;
}

void solver_clear(Solver *solver) {
    pool_clear(&solver->pool);
    for (int i = 0; i < solver->worker_count; i++) {
        worker_clear(&solver->workers[i]);
    }
    block_clear(&solver->blocks);
    program_clear(&solver->program);
}

long solver_passes(const Solver *solver) {
    long passes = 0;
    for (int i = 0; i < solver->worker_count; i++) {
        passes += solver->workers[i].passes;
    }
    return passes;
}

// Expands the cell and frees it. Where memory runs out, its own bounds stand.
static void expand(Query *query, Worker *worker, Cell *cell) {
    hand_take(&worker->hand, cell);
    if (!query->expand(query, worker)) {
        query_retire(query, cell);
        query->starved = true;
    }
    free(cell);
}

// Raises the highest bound of each of the cell's entries to the leaf's, and frees the leaf.
static void fold(const Cell *cell, Cell *leaf, double *highest) {
    for (int e = 0, k = 0; e < cell->entry_count; e++) {
        while (k < leaf->entry_count && leaf->entries[k].objective < cell->entries[e].objective) {
            k++;
        }
        if (k < leaf->entry_count && leaf->entries[k].objective == cell->entries[e].objective) {
            highest[e] = real_max(highest[e], leaf->entries[k].bound);
        }
    }
    free(leaf);
}

// Searches below the cell depth first, which takes no memory to speak of, until its priority has
// fallen. The cell keeps only the bounds. False where no leaf is left open.
static bool search_below(Query *query, Worker *worker, Cell *cell, Cell *copy) {
    Cell *stack[DEEPEST_STACK] = {copy};
    int count = 1;
    bool open = false;
    long steps = (long)FIRST_PASSES << cell->effort;
    for (int e = 0; e < cell->entry_count; e++) {
        worker->hand.highest[e] = -INFINITY;
    }
    while (count > 0 || worker->hand.children.count > 0) {
        while (worker->hand.children.count > 0 && count < DEEPEST_STACK) {
            stack[count++] = cell_pop(&worker->hand.children);
        }
        bool fits = worker->hand.children.count == 0;
        Cell *leaf = fits ? stack[--count] : cell_pop(&worker->hand.children);
        if (fits && leaf->priority > DEEPENED_SHARE * cell->priority && steps-- > 0 &&
            !deadline_passed(worker->deadline)) {
            expand(query, worker, leaf);
        } else {
            fold(cell, leaf, worker->hand.highest);
            open = true;
        }
    }
    for (int e = 0; e < cell->entry_count; e++) {
        cell->entries[e].bound = real_min(cell->entries[e].bound, worker->hand.highest[e]);
    }
    cell->effort += steps <= 0;
    return open;
}

// At the cap a cell is not replaced by its children, but improved in place.
static void deepen(Query *query, Worker *worker, Cell *cell) {
    Cell *copy = cell->effort < MOST_EFFORT ? cell_copy(cell) : NULL;
    bool open =
        copy == NULL || (search_below(query, worker, cell, copy) && query_review(query, cell));
    if (open && copy != NULL && cell_push(&worker->hand.children, cell)) {
        return;
    }
    if (open) {
        query_retire(query, cell);
    }
    free(cell);
}

// Moves the children into the tree.
static void adopt(Query *query, Hand *hand) {
    for (int i = 0; i < hand->children.count; i++) {
        Cell *child = hand->children.cells[i];
        if (cell_push(&query->heap, child)) {
            query->bytes += child->bytes;
        } else {
            query_retire(query, child);
            query->starved = true;
            free(child);
        }
    }
    hand->children.count = 0;
}

static Cell *take(Query *query) {
    Cell *cell = cell_pop(&query->heap);
    query->bytes -= cell->bytes;
    return cell;
}

void solver_step(Solver *solver, Query *query) {
    expand(query, solver->workers, take(query));
    adopt(query, &solver->workers->hand);
}

typedef struct {
    Solver *solver;
    Query *query;
    double until;
    size_t bytes;
    pthread_mutex_t lock; // for the query's heap and all below
    int busy;
    bool over;
} Growth;

static void work_on(Query *query, Worker *worker, Cell *cell, bool full) {
    worker->hand.may_grow = !full;
    if (full && query->map == NULL) {
        deepen(query, worker, cell);
    } else {
        expand(query, worker, cell);
    }
}

static void grow(void *context, int member) {
    Growth *growth = context;
    Query *query = growth->query;
    Worker *worker = &growth->solver->workers[member];
    pthread_mutex_lock(&growth->lock);
    while (!growth->over && (query_has_work(query) || growth->busy > 0)) {
        Cell *cell = query_has_work(query) ? take(query) : NULL;
        bool full = query->bytes + query->other_bytes > growth->bytes;
        growth->solver->capped |= full;
        growth->busy += cell != NULL;
        pthread_mutex_unlock(&growth->lock);
        if (cell != NULL) {
            work_on(query, worker, cell, full);
        } else {
            sched_yield();
        }
        // The first worker may be held up by the LP, and the others work on until it is back.
        bool over = member == 0 ? deadline_passed(deadline_by(worker->deadline, growth->until)) ||
                                      witness_is_urgent(query->evidence)
                                : deadline_passed(worker->deadline);
        pthread_mutex_lock(&growth->lock);
        adopt(query, &worker->hand);
        growth->busy -= cell != NULL;
        growth->over |= over;
    }
    pthread_mutex_unlock(&growth->lock);
}

void solver_grow(Solver *solver, Query *query, double until, size_t bytes) {
    Growth growth = {solver, query, until, bytes, PTHREAD_MUTEX_INITIALIZER, 0, false};
    if (solver->workers->polisher.pass_meter.all_seconds < SOLO_SECONDS) {
        grow(&growth, 0);
    } else {
        pool_run(&solver->pool, grow, &growth);
    }
}
