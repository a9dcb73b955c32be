// Gives the search for real runs its share of the time, and takes what it finds into the findings.
#ifndef NFL_SCOUTING_H
#define NFL_SCOUTING_H

#include "solver/runs/scout.h"
#include "solver/solver.h"
#include "verify/findings.h"

// How far the proofs of the undecided specs have to go. Each number falls as they progress.
typedef struct {
    double steps;      // of their windows that are not proved
    double robustness; // the sum of the finite bounds on their violations
    double volume;     // the share of the tree's runs in cells that are open for them
    double danger;     // as the abstraction has it
} ProofGap;

// The time of one kind of search.
typedef struct {
    double credit; // what it is owed
    double spent;
    double gain;      // since `gained_at`
    double gained_at; // what it had spent when it last had gained enough
} Allowance;

// A zeroed one has taken no turn. It must not move after its first.
typedef struct {
    enum { SCOUTING_WAITING, SCOUTING_READY, SCOUTING_UNABLE } state;
    Scout scout;
    double paid_until;
    Allowance span;
    Allowance hunt;
    double next_review; // of the proofs' progress
    ProofGap gap;       // at the last
    bool stalled;

    Lead *leads;
    Interval *stuck_box;
    double *points; // for each spec
    Blocks blocks;
} Scouting;

typedef struct {
    double started;    // of the whole run
    Deadline deadline; // of the present phase
    bool wants_sets;
    const Query *tree; // from step 0 over the whole horizon, or NULL
    double danger;     // see abstracting_danger
} ScoutingScene;

// Searches, on all threads, for as long as the time since the last call has earned, and has
// candidates replayed. It costs next to nothing where no turn is due, so any long work should call
// it every few milliseconds. No worker may be busy.
void scouting_take_turn(Scouting *scouting, Solver *solver, Findings *findings,
                        ScoutingScene scene);

// Tells the search that the proven sets touch what the spec forbids near this point of the states
// and params at this step, or lead there from it. Later turns look for a real run that gets to the
// point, and from there for one that breaks the spec. It replaces the spec's last point.
void scouting_aim(Scouting *scouting, Solver *solver, Findings *findings, int spec, int step,
                  const double *point);

void scouting_clear(Scouting *scouting);

#endif
