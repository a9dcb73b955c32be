// A suspect run is replayed as a pass over a single point, which encloses its exact values. It
// counts only if the whole enclosure meets `assume` and breaks the spec.
#include "solver/search/witness.h"

#include "numeric/members.h"
#include "solver/search/instants.h"

// Runs that sit on a boundary to within rounding are accused again and again. After this many
// rejections, the workers no longer stop for one.
enum { PATIENCE = 8 };

static Interval replayed_choice(const Evidence *evidence, int choice, double value) {
    const PlanInput *set = program_members(evidence->program, 0, choice);
    if (set != NULL) {
        return interval_of_ball(members_nearest(set, value));
    }
    // Where the range is too narrow to surely hold a double, the replay covers all of it.
    Interval point = interval_meet(interval_point(value), evidence->real[choice]);
    return interval_is_empty(point) ? evidence->start[choice] : point;
}

// Runs a pass over the one run. False unless that surely is a run of the model.
static bool replay(Worker *worker, const Evidence *evidence, const Witness *witness, int depth) {
    const Plan *plan = worker->program->plan;
    Cell *current = &worker->hand.current;
    current->decision_count = current->cut_count = current->lasting_cuts = 0;
    for (int z = 0; z < program_choice_count(worker->program, depth); z++) {
        current->box[z] = replayed_choice(evidence, z, witness->choices[z]);
    }
    worker_pass(worker, (PassRequest){.depth = depth, .holds_varying = true});
    if (worker->pass.empty || worker->pass.reached < 0) {
        return false;
    }
    return plan->assumption < 0 ||
           temporal_holds_at(&worker->pass, (Literal){plan->assumption, true}, 0);
}

// The step by which the replayed run has surely broken the spec, or -1.
static int breaking_step(const Pass *pass, const PlanSpec *spec) {
    Temporal formula = temporal_violation(spec);
    for (int step = spec->from; step <= spec->to && step <= pass->reached; step++) {
        bool breaks = step < pass->fault.shows && temporal_holds_at(pass, formula.literal, step);
        if (breaks && (!formula.every || step == spec->to)) {
            return step;
        }
        if (!breaks && formula.every) {
            break;
        }
    }
    return -1;
}

static void conclude(Witness *witness, bool confirmed, int step) {
    witness->pending = false;
    witness->confirmed = confirmed;
    witness->rejections += !confirmed;
    witness->step = step;
}

void witness_examine(Worker *worker, Evidence *evidence) {
    const Plan *plan = worker->program->plan;
    const Pass *pass = &worker->pass;
    if (evidence->start_witness.pending) {
        conclude(&evidence->start_witness, replay(worker, evidence, &evidence->start_witness, 0),
                 0);
    }
    for (int s = 0; s < plan->spec_count; s++) {
        Witness *witness = &evidence->specs[s].witness;
        if (witness->pending) {
            bool real = replay(worker, evidence, witness, plan->specs[s].to);
            int step = real ? breaking_step(pass, &plan->specs[s]) : -1;
            bool needs_sweep = plan->specs[s].kind == SPEC_EVENTUALLY &&
                               program_converse(worker->program, s) != plan->specs[s].condition;
            conclude(witness, step >= 0 && (!needs_sweep || instants_all_miss(worker, s)), step);
        }
    }
    if (evidence->fault_witness.pending) {
        bool real = replay(worker, evidence, &evidence->fault_witness, plan->horizon);
        evidence->fault = pass->fault;
        conclude(&evidence->fault_witness, real && pass->fault.certain, pass->fault.step);
    }
}

static bool is_urgent(const Witness *witness) {
    return witness->pending && witness->rejections < PATIENCE;
}

bool witness_is_urgent(Evidence *evidence) {
    pthread_mutex_lock(&evidence->lock);
    bool urgent = is_urgent(&evidence->fault_witness);
    for (int s = 0; s < evidence->program->plan->spec_count; s++) {
        urgent = urgent || is_urgent(&evidence->specs[s].witness);
    }
    pthread_mutex_unlock(&evidence->lock);
    return urgent;
}
