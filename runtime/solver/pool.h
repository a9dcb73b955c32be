// Threads that run one job together, again and again.
#ifndef NFL_POOL_H
#define NFL_POOL_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

typedef void PoolJob(void *context, int member);

typedef struct {
    int size;    // the members, the caller of pool_run among them
    int started; // threads
    pthread_t *threads;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    atomic_int named;
    atomic_long round;
    atomic_int seats; // threads that may still join the round
    atomic_int left;  // threads that have joined it and finished
    PoolJob *job;     // NULL tells the threads to end
    void *context;
} Pool;

// The threads start with the first job, so a run that needs none pays nothing. The pool must not
// move.
void pool_init(Pool *pool, int size);

// Runs the job as member 0, and as a member of its own in each thread that is ready before member 0
// has finished. Returns when all of those have.
void pool_run(Pool *pool, PoolJob *job, void *context);

typedef void PoolTask(void *context, int member, int task);

// Does each of the tasks once, and returns when all are done. A member begins with a run of
// neighbouring tasks of its own, and then helps with the others'. Without a pool, the caller does
// them all.
void pool_share_out(Pool *pool, PoolTask *task, void *context, int count);

void pool_clear(Pool *pool);

#endif
