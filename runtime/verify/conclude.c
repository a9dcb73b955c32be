#include "verify/conclude.h"

#include "numeric/members.h"
#include "solver/flow/flow.h"

#include "verify/actions.h"
#include "verify/tubes.h"

#include <stdlib.h>

enum { SAMPLE_TRIES = 20 };

// A sample that takes no more effort than this, a few milliseconds' worth, is never cut short.
enum { SURE_EFFORT = 1 << 20 };

// What is not needed for a verdict may run this far past the search, in seconds and as a share of
// the budget.
#define SPARE_SECONDS 0.01
#define SPARE_SHARE 0.01

// The tubes of an exact flow take about one pass. They are given this long past the search.
#define TUBE_SECONDS 0.1
#define TUBE_SHARE 0.1

static Deadline spare_time(const Engine *engine) {
    return (Deadline){.at = deadline_now() + SPARE_SECONDS + SPARE_SHARE * engine->options->budget};
}

// A flow's hidden instants are left out.
static void copy_choices(const Engine *engine, ResultRun *run, const double *choices) {
    const Program *program = &engine->solver.program;
    int shown = engine->result->disturbance_count;
    double *disturbance = run->disturbances;
    for (int z = 0; z < engine->findings.choice_count; z++) {
        const PlanInput *set = program_members(program, 0, z);
        double value = set != NULL ? members_nearest(set, choices[z]).mid : choices[z];
        if (z < program->carried) {
            run->initial[z] = value;
        } else if ((z - program->carried) % program->plan->disturbance_count < shown) {
            *disturbance++ = value;
        }
    }
}

// How far into the period after its step a counterexample ends.
static double breaking_part(const Program *program, int s, const Witness *witness) {
    const PlanSpec *spec = &program->plan->specs[s];
    if (spec->kind == SPEC_EVENTUALLY) {
        return spec->to_part.mid;
    }
    bool moves = program_converse(program, s) != spec->condition;
    int last = program_choice_count(program, witness->step) - 1;
    return flow_instant(spec, witness->step, moves ? witness->choices[last] : 0);
}

// Simulates the run up to `step`, and a flow for `part` of a period more. It is left absent if the
// deadline, unless NULL, passes first. Only a run without one gets its actions. False where memory
// ran out.
static bool trace_run(Engine *engine, ResultRun *run, const double *choices, int step, double part,
                      const Deadline *deadline) {
    const Program *program = &engine->solver.program;
    Simulator *simulator = &engine->solver.workers->batch.simulator;
    bool flows = program->flow != NULL;
    if (!result_run_init(run, engine->result, step) ||
        (flows && !tubes_begin_path(engine->result, run, part))) {
        return false;
    }
    copy_choices(engine, run, choices);
    for (int t = 0; t <= step; t++) {
        if (deadline != NULL && (flows || t * program->step_effort > SURE_EFFORT) &&
            deadline_passed(*deadline)) {
            result_run_clear(run);
            return true;
        }
        simulate_step(simulator, choices, 0, 1, 0, t, t == step && !flows);
        for (int c = 0; c < program->columns; c++) {
            run->trace[t * program->columns + c] =
                simulate_value(simulator, program->watched[c], 0);
        }
        if (flows) {
            tubes_extend_path(engine->result, run, simulator, t, part);
        }
    }
    for (int i = 0; i < program->plan->state_count; i++) {
        if (program->plan->inputs[i].has_start) {
            Interval start = engine->result->start[i];
            run->initial[i] = real_clamp(run->trace[i], start.lo, start.hi);
        }
    }
    return deadline != NULL || actions_trace(run, simulator, choices);
}

// Rounding can make a simulated run seem to meet `assume`. Until one surely does, none is reported,
// which is how the summary and a merge know that the initial set may be empty.
static bool has_start(const Findings *findings) {
    bool known = findings->program->plan->assumption < 0 ||
                 findings->evidence.start_witness.confirmed ||
                 findings->evidence.fault_witness.confirmed;
    for (int s = 0; s < findings->program->plan->spec_count; s++) {
        known |= findings->evidence.specs[s].witness.confirmed;
    }
    return known;
}

static bool makes_test(const Plan *plan, int index, Comparison test) {
    const PlanCondition *condition = &plan->conditions[index];
    if (plan_is_join(condition)) {
        return makes_test(plan, condition->join.left, test) ||
               makes_test(plan, condition->join.right, test);
    }
    return condition->compare.value == test.value && condition->compare.limit == test.limit;
}

// Finds the `if` that makes the tied test. False where memory ran out.
static bool conclude_tie(const Plan *plan, Decision test, ResultTie *tie) {
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        if (node->kind == NODE_SELECT &&
            makes_test(plan, node->select.condition, test.comparison)) {
            *tie = (ResultTie){strdup(plan->sources[node->at.source].name), node->at.line,
                               node->at.column, test.step};
            return tie->file != NULL;
        }
    }
    return true;
}

static bool conclude_spec(Engine *engine, int s) {
    const Findings *findings = &engine->findings;
    const SpecFinding *finding = &findings->specs[s];
    const SpecEvidence *runs = &findings->evidence.specs[s];
    ResultSpec *spec = &engine->result->specs[s];
    bool defined = findings->defined_steps > findings->program->plan->specs[s].to;
    double proven = defined ? -findings_robustness(findings, s) : -INFINITY;
    double found = has_start(findings) ? -findings_read(&runs->worst) : INFINITY;
    spec->margin = (Interval){proven + 0.0, fmax(proven, found) + 0.0};
    if (runs->witness.confirmed) {
        spec->verdict = VERDICT_FALSIFIED;
        return trace_run(engine, &spec->counterexample, runs->witness.choices, runs->witness.step,
                         breaking_part(findings->program, s, &runs->witness), NULL);
    }
    if (findings_verified(findings, s)) {
        spec->verdict = VERDICT_VERIFIED;
        return true;
    }
    // Where no cell is left to point at, the proof is stuck on the whole start.
    size_t bytes = (size_t)findings->program->carried * sizeof(Interval);
    int unproved = spec->kind == SPEC_EVENTUALLY ? 0 : finding->open_step;
    // A march may since have proved the step at which a tree was stuck.
    bool located = finding->stuck_step >= fmin(unproved, findings->defined_steps);
    int first_open = defined ? finding->open_step : findings->defined_steps;
    spec->stuck_step = first_open < spec->to ? first_open : spec->to;
    if (located) {
        spec->stuck_step = finding->stuck_step;
    }
    spec->stuck_box = malloc(bytes);
    if (spec->stuck_box != NULL) {
        memcpy(spec->stuck_box, located ? finding->stuck_box : findings->start, bytes);
    }
    return spec->stuck_box != NULL &&
           (!runs->tied || conclude_tie(findings->program->plan, runs->tie, &spec->tie));
}

static bool add_warning(Engine *engine, PassFault fault, const Witness *witness) {
    const Plan *plan = engine->solver.program.plan;
    const PlanNode *node = fault.within != NULL ? fault.within : &plan->nodes[fault.node];
    Result *result = engine->result;
    for (int i = 0; i < result->warning_count; i++) {
        if (result->warnings[i].line == node->at.line &&
            result->warnings[i].column == node->at.column && witness == NULL) {
            return true;
        }
    }
    ResultWarning *warning = &result->warnings[result->warning_count++];
    *warning = (ResultWarning){.operation = strdup(plan_operation(node)),
                               .file = strdup(plan->sources[node->at.source].name),
                               .line = node->at.line,
                               .column = node->at.column,
                               .step = fault.step};
    return warning->operation != NULL && warning->file != NULL &&
           (witness == NULL ||
            trace_run(engine, &warning->run, witness->choices, fault.step, 0, NULL));
}

// The real run that leaves a domain, and the first operation before it that an enclosure leaves.
static bool conclude_warnings(Engine *engine) {
    const Findings *findings = &engine->findings;
    int horizon = findings->program->plan->horizon;
    if (findings->defined_steps > horizon) {
        return true;
    }
    engine->result->warnings = calloc(2, sizeof(ResultWarning));
    bool done = engine->result->warnings != NULL;
    if (done && findings->evidence.fault_witness.confirmed) {
        done = add_warning(engine, findings->evidence.fault, &findings->evidence.fault_witness);
        horizon = findings->evidence.fault.shows - 1;
    }
    for (int step = findings->defined_steps; done && step <= horizon; step++) {
        if (findings->faults[step].node >= 0) {
            return add_warning(engine, findings->faults[step], NULL);
        }
    }
    return done;
}

static bool conclude_samples(Engine *engine) {
    Result *result = engine->result;
    Worker *worker = engine->solver.workers;
    int wanted = has_start(&engine->findings) ? engine->options->samples : 0;
    int assumption = worker->program->plan->assumption;
    Deadline deadline = spare_time(engine);
    result->samples = calloc((size_t)wanted + 1, sizeof(ResultRun));
    for (int tries = 0; result->samples != NULL && result->sample_count < wanted &&
                        tries < SAMPLE_TRIES * wanted && !deadline_passed(deadline);
         tries++) {
        const double *choices = batch_sample(&worker->batch, &engine->findings.evidence);
        simulate_step(&worker->batch.simulator, choices, 0, 1, 0, 0, true);
        if (assumption >= 0 &&
            !(simulate_robustness(&worker->batch.simulator, (Literal){assumption, true}, 0) > 0)) {
            continue;
        }
        ResultRun *sample = &result->samples[result->sample_count];
        if (!trace_run(engine, sample, choices, result->horizon, 0, &deadline)) {
            return false;
        }
        result->sample_count += sample->initial != NULL;
    }
    return result->samples != NULL;
}

bool conclude_findings(Engine *engine) {
    Result *result = engine->result;
    Findings *findings = &engine->findings;
    size_t count = ((size_t)result->horizon + 1) * (size_t)result->columns;
    result->empty = findings->empty;
    for (int i = 0; i < result->state_count; i++) {
        if (findings->program->plan->inputs[i].has_start) {
            result->start[i] = findings->start[i];
        }
    }
    if (findings->empty) {
        for (size_t i = 0; i < count; i++) {
            result->outer[i] = result->inner[i] = INTERVAL_EMPTY;
        }
        for (int s = 0; s < result->spec_count; s++) {
            result->specs[s].verdict = VERDICT_VERIFIED;
            result->specs[s].margin = interval_point(INFINITY);
        }
        result->error = (HullError){1, 1};
        return true;
    }
    findings_infer(findings, engine->solver.workers->pass.implied, spare_time(engine));
    Hull hull = findings_boxes(findings, 0, result->horizon);
    memcpy(result->outer, hull.outer, count * sizeof(Interval));
    if (has_start(findings)) {
        memcpy(result->inner, hull.inner, count * sizeof(Interval));
        result->error = hull_error(hull, 1, result->horizon);
    }
    bool done = true;
    for (int s = 0; s < result->spec_count && done; s++) {
        done = conclude_spec(engine, s);
    }
    Deadline for_tubes = {.at =
                              deadline_now() + TUBE_SECONDS + TUBE_SHARE * engine->options->budget};
    return done && conclude_warnings(engine) &&
           (!result_is_flow(result) || engine->options->skips_tubes ||
            tubes_conclude(result, engine->solver.workers, findings->start, for_tubes)) &&
           conclude_samples(engine);
}

bool conclude_map(Engine *engine, double seconds) {
    const Findings *findings = &engine->findings;
    if (!findings->spare_shard) {
        map_close_cells(&engine->main.query, findings->empty ? REGION_EXCLUDED : REGION_UNKNOWN);
    }
    return map_finish(&engine->map, &engine->main.query, &engine->result->map, seconds);
}
