#include "solver/pool.h"

#include <sched.h>
#include <stdlib.h>

// Rounds can be a tenth of a millisecond apart, which is less than it takes to wake a thread.
// Yielding hands the core to any other process for a whole time slice, so a wait first spins for
// some tens of microseconds.
enum { SPINS_BEFORE_YIELD = 2000, YIELDS_BEFORE_SLEEP = 2000 };

static void wait_a_moment(int waits_so_far) {
    if (waits_so_far >= SPINS_BEFORE_YIELD) {
        sched_yield();
        return;
    }
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
}

void pool_init(Pool *pool, int size) {
    *pool =
        (Pool){.size = size, .lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};
}

static long await_round(Pool *pool, long last) {
    for (int i = 0;
         i < SPINS_BEFORE_YIELD + YIELDS_BEFORE_SLEEP && atomic_load(&pool->round) == last; i++) {
        wait_a_moment(i);
    }
    pthread_mutex_lock(&pool->lock);
    while (atomic_load(&pool->round) == last) {
        pthread_cond_wait(&pool->wake, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    return atomic_load(&pool->round);
}

static bool take_seat(Pool *pool) {
    int seats = atomic_load(&pool->seats);
    while (seats > 0 && !atomic_compare_exchange_weak(&pool->seats, &seats, seats - 1)) {
    }
    return seats > 0;
}

static void *serve(void *handle) {
    Pool *pool = handle;
    int member = atomic_fetch_add(&pool->named, 1) + 1;
    for (long round = await_round(pool, 0);; round = await_round(pool, round)) {
        if (!take_seat(pool)) {
            continue;
        }
        if (pool->job == NULL) {
            return NULL;
        }
        pool->job(pool->context, member);
        atomic_fetch_add(&pool->left, 1);
    }
}

static void announce(Pool *pool, PoolJob *job, void *context) {
    pool->job = job;
    pool->context = context;
    atomic_store(&pool->left, 0);
    atomic_store(&pool->seats, pool->started);
    pthread_mutex_lock(&pool->lock);
    atomic_fetch_add(&pool->round, 1);
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);
}

// With fewer threads than asked for, the work is only slower.
static void start_threads(Pool *pool) {
    pool->threads = calloc((size_t)pool->size, sizeof *pool->threads);
    while (pool->threads != NULL && pool->started < pool->size - 1 &&
           pthread_create(&pool->threads[pool->started], NULL, serve, pool) == 0) {
        pool->started++;
    }
}

void pool_run(Pool *pool, PoolJob *job, void *context) {
    if (pool->threads == NULL) {
        start_threads(pool);
    }
    announce(pool, job, context);
    job(context, 0);
    int joined = pool->started - atomic_exchange(&pool->seats, 0);
    for (int i = 0; atomic_load(&pool->left) < joined; i += i < SPINS_BEFORE_YIELD) {
        wait_a_moment(i);
    }
}

enum { MOST_RUNS = 64, CACHE_LINE = 64 };

typedef struct {
    PoolTask *task;
    void *context;
    int count;
    int run_count;
    struct {
        _Alignas(CACHE_LINE) atomic_int taken;
        atomic_int from_the_end;
    } runs[MOST_RUNS];
} Sharing;

// A run's own member takes its tasks from the front and any other from the end, so that each works
// on neighbours for as long as possible.
static void take_tasks(void *context, int member) {
    Sharing *sharing = context;
    for (int turn = 0; turn < sharing->run_count; turn++) {
        int run = (member + turn) % sharing->run_count;
        int first = (int)((long)sharing->count * run / sharing->run_count);
        int end = (int)((long)sharing->count * (run + 1) / sharing->run_count);
        for (int own = 0; atomic_fetch_add(&sharing->runs[run].taken, 1) < end - first; own++) {
            int task = run == member
                           ? first + own
                           : end - 1 - atomic_fetch_add(&sharing->runs[run].from_the_end, 1);
            sharing->task(sharing->context, member, task);
        }
    }
}

void pool_share_out(Pool *pool, PoolTask *task, void *context, int count) {
    if (pool == NULL || pool->size == 1) {
        for (int i = 0; i < count; i++) {
            task(context, 0, i);
        }
        return;
    }
    Sharing sharing = {.task = task,
                       .context = context,
                       .count = count,
                       .run_count = pool->size < MOST_RUNS ? pool->size : MOST_RUNS};
    pool_run(pool, take_tasks, &sharing);
}

void pool_clear(Pool *pool) {
    if (pool->started > 0) {
        announce(pool, NULL, NULL);
    }
    for (int i = 0; i < pool->started; i++) {
        pthread_join(pool->threads[i], NULL);
    }
    free(pool->threads);
    *pool = (Pool){0};
}
