#include "solver/search/witness.h"

#include "numeric/members.h"

// Runs that sit on a boundary to within rounding are accused again and again.
enum { PATIENCE = 8 };

// Runs a pass over the one run. False unless that surely is a run of the model.
static bool replay(Worker *worker, const Witness *witness, int depth) {
    const Findings *findings = worker->findings;
    const Plan *plan = worker->program->plan;
    Cell *current = &worker->current;
    current->decision_count = current->cut_count = current->lasting_cuts = 0;
    for (int z = 0; z < program_choice_count(worker->program, depth); z++) {
        // Where the range is too narrow to surely hold a double, the replay covers all of it.
        Interval point = interval_meet(interval_point(witness->choices[z]), findings->real[z]);
        current->box[z] = interval_is_empty(point) ? findings->start[z] : point;
        const PlanInput *set = program_members(worker->program, 0, z);
        if (set != NULL) {
            current->box[z] = interval_of_ball(members_nearest(set, witness->choices[z]));
        }
    }
    worker_pass(worker, (PassRequest){.depth = depth});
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
        if (breaks != formula.every) {
            return breaks ? step : -1;
        }
    }
    return formula.every && pass->reached >= spec->to ? spec->to : -1;
}

static void conclude(Witness *witness, int step) {
    witness->pending = false;
    witness->confirmed = step >= 0;
    witness->rejections += step < 0;
    witness->step = step;
}

void witness_examine(Worker *worker) {
    Findings *findings = worker->findings;
    const Plan *plan = worker->program->plan;
    const Pass *pass = &worker->pass;
    if (findings->start_witness.pending) {
        conclude(&findings->start_witness, replay(worker, &findings->start_witness, 0) ? 0 : -1);
    }
    for (int s = 0; s < plan->spec_count; s++) {
        Witness *witness = &findings->specs[s].witness;
        if (witness->pending) {
            bool real = replay(worker, witness, plan->specs[s].to);
            conclude(witness, real ? breaking_step(pass, &plan->specs[s]) : -1);
        }
    }
    if (findings->fault_witness.pending) {
        bool real = replay(worker, &findings->fault_witness, plan->horizon);
        findings->fault = pass->fault;
        conclude(&findings->fault_witness, real && pass->fault.certain ? pass->fault.step : -1);
    }
}

static bool is_urgent(const Witness *witness) {
    return witness->pending && witness->rejections < PATIENCE;
}

bool witness_is_urgent(Findings *findings) {
    pthread_mutex_lock(&findings->lock);
    bool urgent = is_urgent(&findings->fault_witness);
    for (int s = 0; s < findings->program->plan->spec_count; s++) {
        urgent = urgent || is_urgent(&findings->specs[s].witness);
    }
    pthread_mutex_unlock(&findings->lock);
    return urgent;
}
