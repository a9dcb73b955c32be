// A plan, prepared for running. It does not change afterwards, so threads share it.
#ifndef NFL_PROGRAM_H
#define NFL_PROGRAM_H

#include "numeric/interval.h"
#include "numeric/kernel.h"
#include "solver/pass/condition.h"
#include "support/block.h"

// A layer with its weights transposed, and its rows padded for the kernels.
typedef struct {
    int rows;
    int columns;
    int width;
    double *weights; // a row of `width` for each column, and rows of zeros to pad those
    double *bias;
} ProgramLayer;

// Some values are used only where `condition` has this truth, and the guard `parent` holds too.
typedef struct {
    int condition;
    bool truth;
    int parent; // or -1
    int depth;
    int child; // the first guard below this one, and the next beside it; or -1
    int sibling;
} ProgramGuard;

typedef struct Flow Flow;

typedef struct {
    const Plan *plan; // of an exact flow, the unfolded one
    Flow *flow;       // NULL unless it is one
    const Kernel *kernel;
    int carried; // states and params
    int inputs;  // and disturbances
    int columns; // states and outputs

    // The values that are read at each step: the columns, then what specs and `assume` compare.
    int watched_count;
    int *watched;
    int *slot; // for each value, its place in `watched`, or -1

    int *node_of;   // for each value, the node that defines it, or -1
    bool *observed; // for each node, whether a watched value depends on it
    // A chain is a run of dense layers, with or without an atom between two, in which each node
    // alone reads the one before. For a dense node, this is the last node of its chain.
    int *chain_end;
    ProgramLayer *layers;
    int widest;
    int variable_limit; // of one step

    bool chooses;     // some node or input jumps, is the step's number, or is a start
    bool reads_step;  // so a step's map depends on when it is taken
    int longest_list; // of an argmax or a pick
    // These two are NULL unless the program chooses; see whole.h.
    bool *whole;         // for each value, whether it is a whole number in every run
    Interval *invariant; // for each value, a range that no run leaves where it is defined

    // See demand.h.
    bool *lazy;       // for each node
    int *chain_start; // for the last node of a chain, or one that stands alone: the first
    int *eager;       // the first nodes that are not lazy, in order
    int eager_count;
    bool *defers; // for each condition, whether it compares a lazy value

    // See origin.h.
    bool has_starts;
    int *origin_nodes; // those of `eager` that the starts are computed from
    int origin_count;

    bool *may_fail; // for each node, whether it has a domain that it can leave
    bool partial;   // some node has
    int *guard_of;  // for each node, or -1
    bool *guarded;  // for each value, whether it rests on such a node and is read under a guard
    ProgramGuard *guards;

    // For each condition, whether it reads only what stays the same throughout a run. NULL unless a
    // part of `assume` is such, and says more than the ranges of the inputs do.
    bool *lasting;
    OpenEnd *open_ends;
    int open_end_count;

    // See effort.h.
    int *node_effort;
    int *condition_effort; // its comparisons, shared ones counted each time
    long spec_effort;      // of all specs at one step
    long step_effort;

    Blocks blocks;
} Program;

// False where memory ran out. The plan must outlive the program.
bool program_init(Program *program, const Plan *plan, const Kernel *kernel);

void program_clear(Program *program);

// The spec's condition, for showing that runs do the opposite of what the spec's own is judged for:
// that they break an `always` or a `never`, or miss an `eventually`. Only in an exact flow do the
// two differ, by the instants at which they read the states.
int program_converse(const Program *program, int spec);

// How many choices fix a run of `depth` steps: its carried inputs, and each step's disturbances.
static inline int program_choice_count(const Program *program, int depth) {
    return program->carried + (depth + 1) * program->plan->disturbance_count;
}

// The state, param or disturbance that a choice sets.
static inline const PlanInput *program_choice_input(const Program *program, int choice) {
    if (choice >= program->inputs) {
        choice = program->carried + (choice - program->carried) % program->plan->disturbance_count;
    }
    return &program->plan->inputs[choice];
}

// The input if it is one of its members at this step of the horizon, or else NULL. It also serves
// for a choice, with the step at which the choices start.
static inline const PlanInput *program_members(const Program *program, int step, int choice) {
    const PlanInput *input = program_choice_input(program, choice);
    bool has_moved = step > 0 && choice < program->plan->state_count;
    return input->member_count > 0 && !has_moved ? input : NULL;
}

#endif
