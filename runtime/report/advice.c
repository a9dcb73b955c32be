#include "report/advice.h"

#include "report/zones.h"

// A margin below this share of the compared numbers is taken for rounding.
#define TOUCHING_SHARE 1e-9

// The first pass, and the replays of the runs that it suggests.
enum { OPENING_PASSES = 4 };

bool advice_is_cut_short(const Result *result) {
    return result->stopped == STOPPED_BUDGET && result->log.count == 1 &&
           result->log.records[0].passes <= OPENING_PASSES;
}

// The size of the states and outputs that the spec bounds. Failing that, of all the states.
static double size_of_spec(const Result *result, const ResultSpec *spec) {
    double bounded = 0;
    double states = 0;
    for (int c = 0; c < result->columns; c++) {
        double size = 0;
        for (int step = 0; step <= spec->to; step++) {
            Interval inner = result_row(result, result->inner, step)[c];
            size = fmax(size, interval_is_bounded(inner) ? interval_magnitude(inner) : 0);
        }
        bounded = fmax(bounded, zones_bound(result, spec, c) ? size : 0);
        states = fmax(states, c < result->state_count ? size : 0);
    }
    return bounded > 0 ? bounded : states;
}

// Large numbers round coarsely, but a margin that is small only beside them must be proven so too.
static bool touches_limit(const Result *result, const ResultSpec *spec) {
    return fabs(spec->margin.hi) <=
               TOUCHING_SHARE * fmin(size_of_spec(result, spec), 1) + DBL_MIN ||
           fmax(fabs(spec->margin.lo), fabs(spec->margin.hi)) <=
               TOUCHING_SHARE * size_of_spec(result, spec);
}

static bool may_leave_a_domain(const Result *result, int step) {
    for (int i = 0; i < result->warning_count; i++) {
        if (result->warnings[i].step <= step) {
            return true;
        }
    }
    return false;
}

static bool is_sharded(const Result *result) {
    return result->shard_count > 1 || result->merged_count > 0;
}

// A cause in the model, which no setting removes; or NULL.
static const char *lasting_cause(const Result *result, const ResultSpec *spec) {
    if (result_leaves_a_domain(result, spec->to)) {
        return "Keep the operation below within its domain: until then there can be no proof.";
    }
    if (touches_limit(result, spec) && result->stopped != STOPPED_INTERRUPT) {
        return "A run touches the limit to within rounding. Move the limit a little.";
    }
    if (spec->margin.hi < 0 && result->stopped != STOPPED_INTERRUPT) {
        return "A simulated run breaks it, but rounding hides whether the exact run does.";
    }
    return NULL;
}

// A cause in how the run was set up or ended; or NULL.
static const char *chosen_cause(const Result *result) {
    if (result->stopped == STOPPED_GAP) {
        return "Try a smaller --gap, or none: without it the run goes on to a verdict.";
    }
    if (result->stopped == STOPPED_INTERRUPT) {
        return "Let the run go on for longer.";
    }
    if (advice_is_cut_short(result)) {
        return "The budget was spent before the search could begin. Try a larger --budget.";
    }
    if (result->parts_off) {
        return "Part of the solver was switched off. Let it use all of its methods.";
    }
    if (result->fixed_schedule) {
        return "This schedule may lose what the proof needs. Try --schedule auto.";
    }
    if (result->memory_capped && is_sharded(result)) {
        return "Try a larger --memory, or more parts.";
    }
    if (result->memory_capped) {
        return "Try a larger --memory, or --shard to spread the initial set over several runs.";
    }
    return NULL;
}

static bool has_one_run(const Result *result) {
    bool single = result->disturbance_count == 0;
    for (int i = 0; i < result_start_count(result); i++) {
        single &= result->start[i].lo == result->start[i].hi;
    }
    return single;
}

static const char *search_cause(const Result *result, const ResultSpec *spec) {
    bool finished = result->stopped == STOPPED_FINISHED;
    int unbounded = result_first_unbounded_step(result);
    if (may_leave_a_domain(result, spec->to) && (finished || unbounded > spec->to)) {
        return "The operation below comes close to the edge of its domain. Guard or clamp it.";
    }
    if (unbounded <= spec->to && finished) {
        return "The sets blow up. Try narrower starts or a shorter horizon.";
    }
    if (unbounded <= spec->to) {
        return "The sets blow up. Try narrower starts, a shorter horizon or a larger --budget.";
    }
    if (finished && has_one_run(result)) {
        return "There is only one run, and its enclosure, rounding included, is too wide to tell.";
    }
    if (finished) {
        return "The search has no more to try. Try a smaller initial set.";
    }
    if (result->forever) {
        return "Try a larger --budget, or a smaller initial set.";
    }
    if (is_sharded(result)) {
        return "Try a larger --budget, more parts, or --backward to map the starts.";
    }
    return "Try a larger --budget, --shard over machines, or --backward to map the starts.";
}

void advice_print(const Terminal *terminal, const Result *result, const ResultSpec *spec) {
    const ResultTie *tie = &spec->tie;
    if (result->missing_count > 0 && !result_leaves_a_domain(result, spec->to)) {
        terminal_print(terminal, INK_PLAIN,
                       "Run the missing parts, and merge all the parts again.\n");
        return;
    }
    if (tie->file != NULL) {
        terminal_print(terminal, INK_BOLD, "%s:%d:%d: ", tie->file, tie->line, tie->column);
        terminal_print(terminal, INK_PLAIN,
                       "this `if` is a tie at step %d, and one branch breaks the spec\n",
                       tie->step);
        terminal_print(terminal, INK_PLAIN,
                       "Its sides are equal to within rounding. Move its limit a little, or count "
                       "whole steps.\n");
        return;
    }
    const char *advice = lasting_cause(result, spec);
    advice = advice != NULL ? advice : chosen_cause(result);
    terminal_print(terminal, INK_PLAIN, "%s\n",
                   advice != NULL ? advice : search_cause(result, spec));
}
