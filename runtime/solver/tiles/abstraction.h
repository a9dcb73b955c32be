// A finite abstraction of the loop, refined where a proof needs it.
//
// The tiles and their edges form a graph in which every run is a path. A loop that does not read
// the step has the same graph at each, so a tile's transition is computed once however often runs
// come by. Each round follows the graph forwards from the start, finds backwards which visits can
// lead to a violation, and halves the tiles that most of those paths pass through. That is the
// subdivision algorithm of Dellnitz and Hohmann, with counterexample-guided refinement.
#ifndef NFL_ABSTRACTION_H
#define NFL_ABSTRACTION_H

#include "solver/pool.h"
#include "solver/tiles/tiling.h"

typedef struct {
    const Interval *root;  // runs that leave this box are lost; see tiling_init
    const Interval *known; // and none leaves this one, at any step of the horizon
    const Interval *start;
    const Interval *noise;
    const double *scale; // of each state and param
    int depth;           // of a transition: from 1 to the horizon, and 1 under disturbances
    // An `eventually` spec, or -1. Paths then end where they have met it, and there is no tube.
    int goal;
    size_t bytes;
} AbstractionSetting; // what it points to must outlive the abstraction

// What is wanted at present.
typedef struct {
    const double *proved; // for each objective of the horizon, a bound that the caller has already
    const bool *open;     // for each spec, whether it is to be proved
    int last_step;        // it may fall, but never rise
    double until;
    Deadline deadline;
} AbstractionWants;

// A tile at one stage, which is the steps of one transition.
typedef struct {
    int tile;
    bool is_sink; // a run may break a spec here, or be lost
    bool goes_on; // its successors have been visited
    double mass;  // the chance that a random path comes by
} Visit;

typedef enum {
    ABSTRACTION_WORKING,
    ABSTRACTION_BOUNDED,  // a round has ended, and there is a new tube
    ABSTRACTION_FINISHED, // likewise, and there is no more to do
    ABSTRACTION_FAILED,   // its memory has run out, or the deadline has cut a round short
} AbstractionStatus;

typedef struct {
    const Program *program;
    Pool *pool;
    AbstractionSetting setting;
    bool whole[FRAME_MAX_SIZE];
    int covering_count;
    Covering *coverings;
    Tiling tiling; // flag t of a tile says that `fathomed` covers all its runs from stage t on

    // For each objective of the horizon.
    double *fathomed;
    double *tube;
    int bounded_steps; // the tube holds for so many
    double goal_bound; // on how far a run misses the goal, if the last round has reached no sink

    // The round in hand.
    int stage;   // whose visits are listed and not yet followed; -1 before the round
    int *firsts; // of each stage's visits
    int visit_count;
    size_t visit_capacity;
    Visit *visits;
    double graph_seconds;

    double sunk;               // the mass that ended in sinks in the last round
    int suspect;               // the start tile that the last round found most dangerous, or -1
    double transition_seconds; // in all
    long transitions;
    Blocks blocks;
} Abstraction;

// Whether the loop has the same graph at each step.
bool abstraction_suits(const Program *program);

// Takes a pass for each of the pool's members. False where memory ran out. It must not move, and
// needs abstraction_clear either way.
bool abstraction_init(Abstraction *abstraction, Pass *const *passes, Pool *pool,
                      AbstractionSetting setting);

void abstraction_clear(Abstraction *abstraction);

// Goes on to the end of the round, or until about the time given.
AbstractionStatus abstraction_advance(Abstraction *abstraction, const AbstractionWants *wants);

size_t abstraction_bytes(const Abstraction *abstraction);

long abstraction_passes(const Abstraction *abstraction);

#endif
