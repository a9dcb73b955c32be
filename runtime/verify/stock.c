#include "verify/stock.h"

#include "solver/search/ascent.h"
#include "solver/search/runs.h"
#include "solver/search/witness.h"
#include "verify/journal.h"

// Workers stop for a look at the whole after this long, or this share of the time so far.
#define SHORTEST_SLICE 2e-4
#define LONGEST_SLICE 0.1
#define SLICE_SHARE 0.05

// A slice lasts at least this many scans of the tree, which keeps those to about 3% of the time.
enum { SCANS_PER_SLICE = 30 };

// The share of the time for gradient steps and samples while a spec is undecided, and afterwards,
// when they only widen the hull.
#define SEARCH_SHARE 0.04
#define DECIDED_SEARCH_SHARE 0.005

// One ascent in this many goes on from the worst run, which seldom changes. The others start
// afresh.
enum { ASCENTS_PER_RESUMPTION = 4 };

void stock_search_runs(Engine *engine) {
    const Findings *findings = &engine->findings;
    double began = deadline_now();
    bool undecided = findings_undecided_count(findings) > 0;
    double share = undecided ? SEARCH_SHARE : DECIDED_SEARCH_SHARE;
    while (engine->search_seconds + deadline_now() - began <=
               share * (began - engine->options->started) &&
           !deadline_passed(deadline_by(engine->solver.workers->deadline, engine->deadline))) {
        int specs = findings->program->plan->spec_count;
        int turn = engine->searches++;
        int spec = turn % (specs + 1);
        if (spec < specs && !findings_decided(findings, spec)) {
            ascent_climb(engine->solver.workers, &engine->main.query, spec,
                         turn / (specs + 1) % ASCENTS_PER_RESUMPTION != 0);
        } else if (spec == specs) {
            runs_explore(&engine->solver.workers->batch, &engine->main.query, 1,
                         engine->solver.workers->deadline);
        }
    }
    engine->search_seconds += deadline_now() - began;
    witness_examine(engine->solver.workers, &engine->findings.evidence);
    ScoutingScene scene = {
        engine->options->started, deadline_by(engine->solver.workers->deadline, engine->deadline),
        engine->gap >= 0, &engine->main.query, abstracting_danger(&engine->abstracting)};
    scouting_take_turn(&engine->scouting, &engine->solver, &engine->findings, scene);
    shortcut_take_turn(engine->shortcut, &engine->findings, engine->gap,
                       deadline_by(engine->solver.workers->deadline, engine->deadline));
}

// The error of the sets and outputs over the whole horizon, which the tree must reach.
static double measure_error(Engine *engine, Tree *tree, double now) {
    int horizon = engine->solver.program.plan->horizon;
    Hull hull = findings_boxes(&engine->findings, 0, horizon);
    double error = hull_error(hull, 1, horizon).volume;
    journal_note_error(engine, now - engine->options->started, error);
    if (error <= 1 + engine->gap) {
        error = fmax(error, 1 + hull_hidden_share(hull, 1, horizon));
    }
    // A flow that settles has its volume in the first steps, and the sum says nothing of its end.
    if (engine->solver.program.flow != NULL) {
        error = fmax(error, hull_error(hull, horizon, horizon).volume);
    }
    double outputs = hull_output_error(hull, horizon);
    tree->outputs_lag = outputs > error;
    return fmax(error, outputs);
}

static bool is_enough(const Engine *engine, double error) {
    const Findings *findings = &engine->findings;
    if (engine->gap < 0) {
        return findings_undecided_count(findings) == 0;
    }
    // A warning that more work could clear is worth that work.
    bool clear = findings->defined_steps > findings->program->plan->horizon ||
                 findings->evidence.fault_witness.confirmed;
    return engine->gap > 0 && error <= 1 + engine->gap && clear;
}

void stock_take(Engine *engine, Tree *tree) {
    const Query *query = &tree->query;
    double now = deadline_now();
    if (query->map != NULL) {
        engine->satisfied = engine->gap > 0 && map_undecided_share(query) <= engine->gap;
    } else {
        witness_examine(engine->solver.workers, &engine->findings.evidence);
        tree_publish(tree);
        bool ends = query->start.step + query->depth == query->program->plan->horizon;
        engine->satisfied |= is_enough(engine, ends ? measure_error(engine, tree, now) : INFINITY);
    }
    journal_tell_progress(engine, now);
}

double stock_slice(const Engine *engine, double now) {
    double slice = fmin(SLICE_SHARE * (now - engine->options->started), LONGEST_SLICE);
    return fmax(fmax(slice, SHORTEST_SLICE), SCANS_PER_SLICE * engine->scan_seconds);
}

void stock_look_up(Engine *engine, bool urgent) {
    double now = deadline_now();
    if (urgent || now > engine->looked_up + stock_slice(engine, now)) {
        stock_take(engine, &engine->main);
        if (!engine_is_over(engine)) {
            stock_search_runs(engine);
        }
        engine->looked_up = deadline_now();
    }
}
