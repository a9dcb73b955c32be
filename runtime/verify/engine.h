// All that one verification holds, and its setting up.
#ifndef NFL_ENGINE_H
#define NFL_ENGINE_H

#include "map/map.h"
#include "schedule/schedule.h"
#include "solver/solver.h"
#include "verify/abstracting.h"
#include "verify/march.h"
#include "verify/scouting.h"
#include "verify/shortcut.h"
#include "verify/tree.h"
#include "verify/verify.h"

typedef struct {
    size_t log_capacity;
    size_t moment_capacity;
    double reported; // when progress was last told
} Journal;

typedef struct {
    const VerifyOptions *options;
    Result *result; // receives the log and the moments
    Journal journal;
    Error *error;
    Solver solver;
    Findings findings;
    Blocks blocks; // of those
    Tree main;     // from step 0 over the whole horizon; it lasts, and real runs are tried on it
    Map map;
    March march;
    ScheduleJumps jumps;
    QueryRecord jump_record; // of the jumps that are not logged yet
    Abstracting abstracting;
    Scouting scouting;
    Shortcut *shortcut; // or NULL

    double gap;      // the error to reach, less one; or negative to decide the specs
    double deadline; // of the present phase
    VerifyOutcome outcome;
    bool satisfied;
    bool cut_short; // the latest query stopped early
    int emitted;
    double scan_seconds;   // what it takes to publish and reweigh a tree
    double last_scan;      // the latest measure of that, which another process may have held up
    double search_seconds; // spent on gradient steps and samples
    int searches;
    double looked_up; // when the whole was last looked at between jumps

} Engine;

// Sets up the solver and looks for the first real runs. Afterwards `outcome` says whether it can go
// on. The engine must not move, and needs engine_clear either way.
void engine_init(Engine *engine, const Plan *plan, const VerifyOptions *options, Result *result,
                 Error *error);

void engine_clear(Engine *engine);

// Replaces the main query by one that maps the spec of the options.
void engine_begin_map(Engine *engine);

// Opens a tree with the settings that the options ask for. False once the engine has starved.
bool engine_open_tree(Engine *engine, Tree *tree, int start, int depth);

// Whether the user has what they asked for, or the run has failed or been interrupted.
bool engine_is_over(const Engine *engine);

bool engine_can_jump(const Engine *engine);

// Marks the run as failed for want of memory.
void engine_starve(Engine *engine);

#endif
