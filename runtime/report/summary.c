#include "report/summary.h"

#include "report/advice.h"
#include "report/decimal.h"
#include "report/declare.h"
#include "report/over.h"
#include "report/summary_forever.h"
#include "report/timeline.h"
#include "report/zones.h"

#include <float.h>

// What is past these limits is in the result file.
enum { SHOWN_DETAILS = 2, SHOWN_WARNINGS = 3, SHOWN_MISSING = 12, SHOWN_COLUMNS = 16 };
enum { RUN_HEAD = 2, RUN_TAIL = 3, TIME_DIGITS = 6 };

// Labels and verdicts stand in a margin of this width.
#define LABEL "%-11s"

// Above this volume error the summary says how to tighten the sets.
static const double loose_error = 1.5;

static void print_no_start(const Terminal *terminal) {
    terminal_print(terminal, INK_DOUBT,
                   "No start was found that surely meets `assume`, so nothing can be proved.\n");
    terminal_print(terminal, INK_PLAIN,
                   "Check it, loosen it if it leaves only an edge, or narrow the ranges.\n");
}

static const char *plural(long count) {
    return count == 1 ? "" : "s";
}

static void print_label(const Terminal *terminal, Ink ink, const char *label) {
    terminal_print(terminal, ink, "%s", label);
    terminal_print(terminal, INK_PLAIN, "%*s", 11 - (int)strlen(label), "");
}

static void print_scope(const Terminal *terminal, const Result *result) {
    if (result->shard_count > 1) {
        terminal_print(terminal, INK_DOUBT,
                       "Shard %d of %d: all below is about this part of the initial set only.\n",
                       result->shard, result->shard_count);
    }
    if (result->missing_count == 0) {
        return;
    }
    terminal_print(terminal, INK_DOUBT, "Incomplete: missing part%s",
                   plural(result->missing_count));
    for (int i = 0; i < result->missing_count && i < SHOWN_MISSING; i++) {
        terminal_print(terminal, INK_DOUBT, "%s %d", i > 0 ? "," : "", result->missing[i]);
    }
    if (result->missing_count > SHOWN_MISSING) {
        terminal_print(terminal, INK_DOUBT, " and %d more", result->missing_count - SHOWN_MISSING);
    }
    terminal_print(terminal, INK_DOUBT, " of %d, so nothing is verified or bounded.\n",
                   result->merged_count);
}

// A run on the very limit of a strict comparison has the least of margins, so that it has a sign.
static double shown_margin(double margin) {
    return fabs(margin) <= DBL_MIN ? 0 : margin;
}

static void print_verdict(const Terminal *terminal, const Result *result, const ResultSpec *spec) {
    static const Ink inks[] = {INK_DOUBT, INK_GOOD, INK_BAD};
    print_label(terminal, inks[spec->verdict], result_verdict_words[spec->verdict]);
    terminal_print(terminal, INK_BOLD, "%s", spec->name);
    terminal_print(terminal, INK_PLAIN, ": %s\n", spec->text);
    if (spec->is_open) {
        summary_forever_verdict(terminal, spec);
    }
    Interval margin = {shown_margin(spec->margin.lo), shown_margin(spec->margin.hi)};
    if (spec->verdict == VERDICT_VERIFIED) {
        if (isfinite(margin.lo)) {
            terminal_print(terminal, INK_PLAIN, LABEL "proven margin %s", "",
                           decimal_down(margin.lo, 4).text);
            if (isfinite(margin.hi)) {
                terminal_print(terminal, INK_PLAIN, "; the closest run found has %s",
                               decimal_up(margin.hi, 4).text);
            }
            terminal_print(terminal, INK_PLAIN, "\n");
        }
    } else if (spec->verdict == VERDICT_FALSIFIED) {
        bool is_late = spec->late.rows != NULL;
        double time = is_late ? spec->late.time : spec->counterexample.time;
        terminal_print(terminal, INK_PLAIN, LABEL "a run %s ", "",
                       spec->kind == SPEC_EVENTUALLY ? "has not met it by" : "breaks it at");
        if (result_is_flow(result)) {
            terminal_print(terminal, INK_PLAIN, "%s s", decimal_near(time, TIME_DIGITS).text);
        } else {
            terminal_print(terminal, INK_PLAIN, "step %d",
                           is_late ? spec->late.step : spec->counterexample.step);
        }
        if (spec->is_open && (spec->settles || spec->kind == SPEC_EVENTUALLY)) {
            terminal_print(terminal, INK_PLAIN, ", and no run meets it from then on");
        }
        if (isfinite(margin.hi)) {
            terminal_print(terminal, INK_PLAIN, "; the worst run found has margin %s",
                           decimal_up(margin.hi, 4).text);
        }
        terminal_print(terminal, INK_PLAIN, "\n");
    } else if (!spec->is_open || isfinite(margin.lo) || isfinite(margin.hi)) {
        terminal_print(terminal, INK_PLAIN, LABEL "margin between %s (proven) and %s (%s)\n", "",
                       decimal_down(margin.lo, 4).text, decimal_up(margin.hi, 4).text,
                       isfinite(margin.hi) ? "the closest run found" : "no run found");
    }
}

// Chooses the names that a run's table has room for, first those that the spec bounds.
static int choose_run_names(const Result *result, const ResultSpec *spec, int *chosen) {
    int spare = TERMINAL_COLUMNS - 1;
    for (int i = 0; i < result->columns; i++) {
        spare -= zones_bound(result, spec, i);
    }
    int count = 0;
    for (int i = 0; i < result_name_count(result) && count < TERMINAL_COLUMNS - 1; i++) {
        bool is_param = i >= result->columns && i < result->columns + result->param_count;
        bool is_bounded = i < result->columns && zones_bound(result, spec, i);
        if (is_bounded || (!is_param && spare-- > 0)) {
            chosen[count++] = i;
        }
    }
    return count;
}

// A step past the horizon is one of the last few of a late counterexample.
static double run_value(const Result *result, const ResultSpec *spec, int step, int name) {
    const ResultRun *run = &spec->counterexample;
    const ResultLate *late = &spec->late;
    if (name < result->columns && step > run->step) {
        return late->rows[(RESULT_ENDING_STEPS - 1 - (late->step - step)) * result->columns + name];
    }
    if (name < result->columns) {
        return run->trace[(size_t)step * (size_t)result->columns + (size_t)name];
    }
    int row = step > run->step ? step % late->cycle : step;
    int disturbance = name - result->columns - result->param_count;
    return run->disturbances[row * result->disturbance_count + disturbance];
}

// Enough to show on which side of a limit the value lies.
static int digits_for(double value, const ResultSpec *spec) {
    double needed = 2 + log10(fabs(value / spec->margin.hi));
    return needed > 5 ? (int)real_min(ceil(needed), 17) : 5;
}

// The row of the instant at which a flow's run ends, if that is no sample. It has the states only.
static void add_instant_row(TerminalTable *table, const Result *result, const ResultSpec *spec,
                            const int *names, int count) {
    const ResultRun *run = &spec->counterexample;
    if (!result_is_flow(result) || run->time <= run->step * result->period) {
        return;
    }
    const double *states = result_path_row(result, run, run->path_count - 1) + 1;
    int row = table->rows;
    terminal_cell(table, row, 0, "%s s", decimal_near(run->time, TIME_DIGITS).text);
    for (int i = 0; i < count && names[i] < result->state_count; i++) {
        double value = states[names[i]];
        int digits = zones_bound(result, spec, names[i]) ? digits_for(value, spec) : 5;
        terminal_cell(table, row, i + 1, "%s", decimal_near(value, digits).text);
    }
}

static void print_counterexample(const Terminal *terminal, const Result *result,
                                 const ResultSpec *spec) {
    const ResultRun *run = &spec->counterexample;
    terminal_print(terminal, INK_PLAIN, "\n");
    terminal_print(terminal, INK_PLAIN, "The run that breaks %s starts from\n", spec->name);
    declare_start(terminal, result, run->initial);
    int names[TERMINAL_COLUMNS] = {0};
    int count = choose_run_names(result, spec, names);
    TerminalTable table = {.numbers = true};
    terminal_cell(&table, 0, 0, "step");
    for (int i = 0; i < count; i++) {
        terminal_cell(&table, 0, i + 1, "%s", result->names[names[i]]);
    }
    int last = spec->late.rows != NULL ? spec->late.step : run->step;
    for (int step = 0; step <= last; step++) {
        int row = table.rows;
        if (step == RUN_HEAD && last > RUN_HEAD + RUN_TAIL) {
            terminal_cell(&table, row, 0, "...");
            step = last - RUN_TAIL;
            continue;
        }
        terminal_cell(&table, row, 0, "%d", step);
        for (int i = 0; i < count; i++) {
            double value = run_value(result, spec, step, names[i]);
            bool matters = names[i] < result->columns && zones_bound(result, spec, names[i]);
            terminal_cell(&table, row, i + 1, "%s",
                          decimal_near(value, matters ? digits_for(value, spec) : 5).text);
        }
    }
    add_instant_row(&table, result, spec, names, count);
    terminal_table(terminal, &table, 4);
    timeline_print(terminal, run);
}

static void print_stuck(const Terminal *terminal, const Result *result, const ResultSpec *spec) {
    terminal_print(terminal, INK_PLAIN, "\n");
    if (spec->is_open) {
        summary_forever_advice(terminal, result, spec);
        return;
    }
    if (spec->stuck_step >= 0) {
        terminal_print(terminal, INK_PLAIN, "The proof of %s is stuck at step %d%s\n", spec->name,
                       spec->stuck_step, spec->stuck_box ? ", for starts in" : ".");
        if (spec->stuck_box) {
            declare_part(terminal, result, spec->stuck_box);
        }
    }
    advice_print(terminal, result, spec);
}

static void print_specs(const Terminal *terminal, const Result *result) {
    for (int i = 0; i < result->spec_count; i++) {
        print_verdict(terminal, result, &result->specs[i]);
    }
    if (result->spec_count == 0) {
        terminal_print(terminal, INK_PLAIN, "The model has no spec, so there is no verdict.\n");
    }
    int shown = 0;
    for (int i = 0; i < result->spec_count && shown < SHOWN_DETAILS; i++) {
        if (result->specs[i].verdict == VERDICT_FALSIFIED) {
            print_counterexample(terminal, result, &result->specs[i]);
            shown++;
        }
    }
    for (int i = 0; i < result->spec_count && shown < SHOWN_DETAILS; i++) {
        if (result->specs[i].verdict != VERDICT_UNKNOWN) {
            continue;
        }
        if (result_may_lack_a_start(result) && result->missing_count == 0 &&
            result->shard_count == 1 && result->stopped != STOPPED_INTERRUPT &&
            !advice_is_cut_short(result)) {
            terminal_print(terminal, INK_PLAIN, "\n");
            print_no_start(terminal);
            return;
        }
        print_stuck(terminal, result, &result->specs[i]);
        shown += result->specs[i].stuck_step >= 0 ? 1 : SHOWN_DETAILS;
    }
}

static void print_map(const Terminal *terminal, const Result *result) {
    const RegionMap *map = &result->map;
    const ResultSpec *spec = &result->specs[map->spec];
    terminal_print(terminal, INK_BOLD, "%s", spec->name);
    terminal_print(terminal, INK_PLAIN, ": %s\n", spec->text);
    // What is proven is rounded down and the rest up. In a decided map that would only show noise.
    double noise = map->share[REGION_UNKNOWN] > 0 ? 0 : 1e-9;
    print_label(terminal, INK_GOOD, "holds");
    terminal_print(terminal, INK_PLAIN, "%6.2f%% of %s\n",
                   floor(1e4 * map->share[REGION_HOLDS] + noise) / 100,
                   map->over ? "the ranges that are mapped" : "the initial set");
    print_label(terminal, INK_BAD, "fails");
    terminal_print(terminal, INK_PLAIN, "%6.2f%%\n",
                   floor(1e4 * map->share[REGION_FAILS] + noise) / 100);
    print_label(terminal, INK_DOUBT, "unknown");
    terminal_print(terminal, INK_PLAIN, "%6.2f%%\n", ceil(1e4 * map->share[REGION_UNKNOWN]) / 100);
    if (map->share[REGION_UNKNOWN] > 0 && map->over) {
        terminal_print(terminal, INK_PLAIN, LABEL "with any value for which only some runs fail\n",
                       "");
    } else if (map->share[REGION_UNKNOWN] > 0 &&
               result->param_count + result->disturbance_count > 0) {
        terminal_print(terminal, INK_PLAIN,
                       LABEL "with any start whose fate depends on a param or disturbance\n", "");
    }
    over_suggest(terminal, result, snprintf(NULL, 0, LABEL, ""));
    terminal_print(terminal, INK_PLAIN, "\n");
    if (result_may_lack_a_start(result)) {
        print_no_start(terminal);
    }
    if (map->safe_box && map->over) {
        over_print_safe_box(terminal, result);
    } else if (map->safe_box) {
        terminal_print(terminal, INK_PLAIN, "It holds for every run that %sstarts in\n",
                       result->assumes ? "meets `assume` and " : "");
        declare_inside(terminal, result, map->safe_box);
    } else {
        terminal_print(terminal, INK_PLAIN, "No box was found in which it holds.\n");
    }
}

static void print_warnings(const Terminal *terminal, const Result *result) {
    for (int i = 0; i < result->warning_count && i < SHOWN_WARNINGS; i++) {
        const ResultWarning *warning = &result->warnings[i];
        terminal_print(terminal, INK_PLAIN, "\n");
        terminal_print(terminal, INK_BOLD, "%s:%d:%d: ", warning->file, warning->line,
                       warning->column);
        terminal_print(terminal, INK_DOUBT, "warning: ");
        if (strcmp(warning->operation, RESULT_ESCAPE) == 0) {
            terminal_print(terminal, INK_PLAIN, "the flow may escape to infinity after step %d\n",
                           warning->step);
            terminal_print(terminal, INK_PLAIN,
                           "    Or its set has grown too wide to follow. The sets are unbounded "
                           "from the next step.\n");
        } else if (warning->run.initial) {
            terminal_print(terminal, INK_PLAIN, "%s leaves its domain at step %d, in a run from\n",
                           warning->operation, warning->step);
            declare_start(terminal, result, warning->run.initial);
            if (result->disturbance_count > 0) {
                terminal_print(terminal, INK_PLAIN,
                               "    with the disturbances that --json lists\n");
            }
        } else {
            terminal_print(terminal, INK_PLAIN, "%s may leave its domain at step %d\n",
                           warning->operation, warning->step);
            terminal_print(terminal, INK_PLAIN,
                           "    No run found does so, but what depends on it is unbounded.\n");
        }
    }
    if (result->warning_count > SHOWN_WARNINGS) {
        terminal_print(terminal, INK_PLAIN, "... and %d more, which --json lists\n",
                       result->warning_count - SHOWN_WARNINGS);
    }
}

static Decimal ratio(double error) {
    return decimal_up(error - 1e-12, error < 10 ? 5 : 3);
}

static double volume_error_up_to(const Result *result, int step) {
    return hull_error(result_hull(result), 1, step).volume;
}

// Late sets that blow up say nothing of the early ones, so those get a figure of their own.
static void print_early_error(const Terminal *terminal, const Result *result) {
    int tight = 0;
    for (int loose = result->horizon; loose - tight > 1;) {
        int middle = (tight + loose) / 2;
        *(volume_error_up_to(result, middle) <= 10 ? &tight : &loose) = middle;
    }
    if (tight > 0) {
        terminal_print(terminal, INK_PLAIN, LABEL "up to step %d, at most %s by volume\n", "",
                       tight, ratio(volume_error_up_to(result, tight)).text);
    }
}

static void print_error(const Terminal *terminal, const Result *result) {
    int unbounded = result_first_unbounded_step(result);
    print_label(terminal, INK_BOLD, "Error");
    if (unbounded <= result->horizon) {
        terminal_print(terminal, INK_PLAIN, "unbounded from step %d on", unbounded);
    } else if (!isfinite(result->error.radius)) {
        terminal_print(terminal, INK_PLAIN,
                       "not known, for want of runs that differ to compare with");
    } else {
        terminal_print(terminal, INK_PLAIN, "proven at most %s by volume and %s by radius",
                       ratio(result->error.volume).text, ratio(result->error.radius).text);
    }
    terminal_print(terminal, INK_PLAIN, "\n");
    if (unbounded <= result->horizon || result->error.volume > 1000) {
        print_early_error(terminal, result);
    }
    double outputs = hull_output_error(result_hull(result), result->horizon);
    if (result->columns > result->state_count && isfinite(outputs)) {
        terminal_print(terminal, INK_PLAIN, LABEL "the outputs at most %s by width\n", "",
                       ratio(outputs).text);
    }
    if (result->stopped == STOPPED_DECIDED && !result_leaves_a_domain(result, result->horizon) &&
        (unbounded <= result->horizon || result->error.volume > loose_error)) {
        terminal_print(terminal, INK_PLAIN,
                       LABEL "the verdicts needed no tighter sets; --gap 0.01 tightens them\n", "");
    }
}

static void print_time(const Terminal *terminal, const Result *result) {
    static const char *const reasons[] = {"every spec is decided", "the gap is reached",
                                          "the budget is spent", "interrupted",
                                          "the search is finished"};
    bool in_seconds = result->seconds >= 0.9995;
    print_label(terminal, INK_BOLD, "Time");
    terminal_print(terminal, INK_PLAIN, "%s %s",
                   decimal_near(result->seconds * (in_seconds ? 1 : 1000), 3).text,
                   in_seconds ? "s" : "ms");
    if (result->merged_count > 0) {
        int present = result->merged_count - result->missing_count;
        terminal_print(terminal, INK_PLAIN, " for the slowest of %d part%s", present,
                       plural(present));
    } else {
        terminal_print(terminal, INK_PLAIN, " on %d thread%s", result->threads,
                       plural(result->threads));
    }
    if (result->missing_count == 0) {
        bool mapped = result->map.spec >= 0 && result->stopped == STOPPED_DECIDED;
        terminal_print(terminal, INK_PLAIN, "; %s",
                       mapped ? "every region is decided" : reasons[result->stopped]);
    }
    terminal_print(terminal, INK_PLAIN, "%s\n",
                   result->memory_capped ? "; the search met the --memory cap" : "");
}

static void print_system(const Terminal *terminal, const Result *result) {
    Decimal period = decimal_near(result->period, TIME_DIGITS);
    const ResultFlow *flow = &result->flow;
    print_label(terminal, INK_BOLD, "System");
    if (!result_is_flow(result)) {
        terminal_print(terminal, INK_PLAIN,
                       "discretised by %s with period %s, at the sampling instants only\n",
                       result->integrator, period.text);
        terminal_print(terminal, INK_PLAIN,
                       LABEL "networks, hold() and disturbances are held over each period\n", "");
        terminal_print(terminal, INK_PLAIN,
                       LABEL "`period %s;` verifies the exact flow, between the samples too\n", "",
                       period.text);
        return;
    }
    terminal_print(terminal, INK_PLAIN, "the exact flow with period %s s, at every instant\n",
                   period.text);
    terminal_print(terminal, INK_PLAIN, LABEL "held over each period: %s\n", "",
                   flow->held[0] != '\0' ? flow->held : "nothing");
    if (flow->varying[0] != '\0') {
        terminal_print(terminal, INK_PLAIN, LABEL "varying at any instant: %s\n", "",
                       flow->varying);
    }
}

static void set_range_cell(TerminalTable *table, int row, int column, Interval range) {
    if (!isfinite(range.lo) && !isfinite(range.hi)) {
        terminal_cell(table, row, column, "unbounded");
        return;
    }
    DecimalRange text = decimal_outward(range);
    terminal_cell(table, row, column, "[%s, %s]", text.lo.text, text.hi.text);
}

static void print_sets(const Terminal *terminal, const Result *result) {
    int unbounded = result_first_unbounded_step(result);
    int last = unbounded > 0 ? unbounded - 1 : 0;
    int steps[] = {last / 2, last};
    int first = last == 0 || result->beyond != NULL; // the two steps coincide, or room is short
    int after = 4 - first + result_is_flow(result);
    TerminalTable table = {0};
    terminal_cell(&table, 0, 0, "%-9s", "Sets");
    for (int i = first; i < 2; i++) {
        terminal_cell(&table, 0, 1 + i - first, "step %d", steps[i]);
    }
    terminal_cell(&table, 0, 3 - first, "steps 0 to %d", result->horizon);
    if (result_is_flow(result)) {
        terminal_cell(&table, 0, 4 - first, "at every instant");
    }
    if (result->beyond != NULL) {
        terminal_cell(&table, 0, after, "for ever after");
    }
    for (int column = 0; column < result->columns && column < SHOWN_COLUMNS; column++) {
        terminal_cell(&table, column + 1, 0, "%s", result->names[column]);
        for (int i = first; i < 2; i++) {
            set_range_cell(&table, column + 1, 1 + i - first,
                           result_row(result, result->outer, steps[i])[column]);
        }
        Interval all = INTERVAL_EMPTY;
        for (int step = 0; step <= result->horizon; step++) {
            all = interval_hull(all, result_row(result, result->outer, step)[column]);
        }
        set_range_cell(&table, column + 1, 3 - first, all);
        if (result_is_flow(result) && column < result->state_count) {
            set_range_cell(&table, column + 1, 4 - first,
                           result_tube_hull(result, column, 0, result_tube_count(result)));
        }
        if (result->beyond != NULL) {
            set_range_cell(&table, column + 1, after, result->beyond[column]);
        }
    }
    terminal_print(terminal, INK_PLAIN, "\n");
    terminal_table(terminal, &table, 0);
    if (result->columns > SHOWN_COLUMNS) {
        terminal_print(terminal, INK_PLAIN, "... and %d more, which --csv lists\n",
                       result->columns - SHOWN_COLUMNS);
    }
}

void summary_print(const Terminal *terminal, const Result *result) {
    print_scope(terminal, result);
    if (result->empty) {
        terminal_print(terminal, INK_PLAIN, "`assume` leaves no start in this part.\n");
    } else if (result->map.spec >= 0) {
        print_map(terminal, result);
    } else {
        print_specs(terminal, result);
    }
    print_warnings(terminal, result);
    terminal_print(terminal, INK_PLAIN, "\n");
    bool has_sets = !result->empty && result->map.spec < 0 && result->missing_count == 0;
    if (has_sets && result->forever) {
        summary_forever_closure(terminal, result);
    }
    if (has_sets) {
        print_error(terminal, result);
    } else if (result->map.spec >= 0) {
        print_label(terminal, INK_BOLD, "Map");
        terminal_print(terminal, INK_PLAIN, "%d region%s\n", result->map.count,
                       plural(result->map.count));
    }
    print_time(terminal, result);
    if (result->period > 0) {
        print_system(terminal, result);
    }
    if (has_sets) {
        print_sets(terminal, result);
    }
}
