#include "report/summary_forever.h"

#include "report/advice.h"
#include "solver/jump/frame.h"

// As in the rest of the summary.
#define LABEL "%-11s"

void summary_forever_verdict(const Terminal *terminal, const ResultSpec *spec) {
    if (spec->verdict == VERDICT_VERIFIED && spec->settles) {
        terminal_print(terminal, INK_PLAIN, LABEL "settled by step %d, and for ever after\n", "",
                       spec->settled_by);
    } else if (spec->verdict == VERDICT_VERIFIED && spec->kind != SPEC_EVENTUALLY) {
        terminal_print(terminal, INK_PLAIN, LABEL "safe for ever\n", "");
    } else if (spec->verdict == VERDICT_UNKNOWN && spec->proved_to >= spec->from) {
        terminal_print(terminal, INK_PLAIN, LABEL "proved up to step %d, but not for ever\n", "",
                       spec->proved_to);
    }
}

void summary_forever_closure(const Terminal *terminal, const Result *result) {
    terminal_print(terminal, INK_BOLD, "For ever");
    if (result->beyond != NULL) {
        terminal_print(terminal, INK_PLAIN,
                       "   the sets close: after step %d, no run leaves the last column's ranges\n",
                       result->horizon);
        if (result_is_flow(result)) {
            terminal_print(terminal, INK_PLAIN,
                           "           at a sample; between the samples it may\n");
        }
    } else {
        terminal_print(terminal, INK_PLAIN,
                       "   no invariant set was found, so the sets end at step %d\n",
                       result->horizon);
    }
}

static bool waits(const ResultSpec *spec) {
    return spec->settles || spec->kind == SPEC_EVENTUALLY;
}

static const char *remedy(const Result *result, const ResultSpec *spec) {
    if (result->stopped == STOPPED_INTERRUPT) {
        return "Let the run go on for longer.";
    }
    if (result->parts_off) {
        return "Part of the solver was switched off. Let it use all of its methods.";
    }
    if (result_start_count(result) > FRAME_MAX_SIZE) {
        return "There are too many states and params to look for an invariant set. Give a horizon.";
    }
    if (result->beyond == NULL) {
        return "The runs may drift, or settle very slowly. Try a larger --budget, or a horizon.";
    }
    for (int i = 0; i < result->state_count; i++) {
        if (!interval_is_bounded(result->beyond[i])) {
            return "It may depend on a state that grows without bound. Try a larger --budget, or a "
                   "horizon.";
        }
    }
    if (waits(spec)) {
        return "The invariant set is not within the condition. Widen that, or try a larger "
               "--budget.";
    }
    return "The invariant set reaches past the limit. Try a larger --budget, or move the limit.";
}

// The steps that the sets cover are nflrun's own choice, so no step is named but a proved one.
static void print_lack(const Terminal *terminal, const Result *result, const ResultSpec *spec,
                       bool is_early) {
    if (spec->settles) {
        terminal_print(terminal, INK_PLAIN, "No step was found from which %s holds for good.\n",
                       spec->name);
    } else if (spec->kind == SPEC_EVENTUALLY) {
        terminal_print(terminal, INK_PLAIN, "No step was found by which every run meets %s.\n",
                       spec->name);
    } else if (!is_early && result->simulated > 0) {
        terminal_print(terminal, INK_PLAIN,
                       "No run was found to break %s, though some were followed for %d steps.\n",
                       spec->name, result->simulated);
    } else if (spec->proved_to >= spec->from) {
        terminal_print(terminal, INK_PLAIN, "The proof of %s does not get past step %d.\n",
                       spec->name, spec->proved_to);
    } else {
        terminal_print(terminal, INK_PLAIN, "No step of %s is proved.\n", spec->name);
    }
}

void summary_forever_advice(const Terminal *terminal, const Result *result,
                            const ResultSpec *spec) {
    bool is_early = result->missing_count > 0 || result->warning_count > 0 ||
                    (!waits(spec) && spec->proved_to < result->horizon - result_is_flow(result));
    print_lack(terminal, result, spec, is_early);
    if (is_early) {
        advice_print(terminal, result, spec);
    } else {
        terminal_print(terminal, INK_PLAIN, "%s\n", remedy(result, spec));
    }
}
