// The schedules, against a scripted solver and a fake clock.
#include "schedule/ladder.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

typedef struct {
    double clock;
    double step_seconds; // what each step of a query costs
    int hard_from;       // a query of this depth or more does not finish; 0 for none
    int hard_after;      // nor does a query that starts at this step or later; 0 for none
    int enough;          // the user is satisfied after this many queries; 0 for never
    double jump_gain;    // in looseness, for each second
    double tree_gain;    // the share of the looseness that each query removes
    bool wants_verdicts;
    int abstraction_turns; // until it has no more to give
    double abstraction_seconds;
    double frontier_seconds; // of queries that end before step 40
    ScheduleSurvey survey;
    int count;
    double jump_seconds;
    // A step of a march costs this times a power of each knob, and leaves such a looseness.
    double shape_power;
    double grain_power;
    int cheapest_depth; // a step of a jump costs more the further its depth is from this
    int deepest_done;   // a deeper jump is refused as too deep; 0 for none
    double finest_fits; // a finer shape does not fit in memory
    bool has_corners;
    ScheduleJumps jumps;
    ScheduleJump last_jump;
    int next_step;
    int marches;
    int pulls;
    char log[1 << 14]; // such as "s0+3 j3+4!", where ! marks a query that stopped early
} Script;

static double now(void *context) {
    return ((Script *)context)->clock;
}

static bool satisfied(void *context) {
    const Script *script = context;
    return script->enough > 0 && script->count >= script->enough;
}

static ScheduleSurvey survey(void *context) {
    return ((Script *)context)->survey;
}

static QueryStatus solve(void *context, ScheduleQuery query) {
    Script *script = context;
    bool hard = (script->hard_from > 0 && query.depth >= script->hard_from) ||
                (script->hard_after > 0 && query.start >= script->hard_after);
    double wanted = hard ? INFINITY : script->clock + query.depth * script->step_seconds;
    double end = fmax(fmin(wanted, query.until), script->clock + 1e-4);
    script->frontier_seconds += query.depth < 40 ? end - script->clock : 0;
    script->clock = end;
    script->survey.looseness *= 1 - script->tree_gain;
    size_t used = strlen(script->log);
    (void)snprintf(script->log + used, sizeof script->log - used, "%s%c%d+%d%s",
                   script->count++ > 0 ? " " : "", query.phase == PHASE_JUMP ? 'j' : 's',
                   query.start, query.depth, wanted > query.until ? "!" : "");
    return wanted > query.until ? QUERY_STOPPED_EARLY : QUERY_NOMINAL;
}

static ScheduleLanding jump(void *context, ScheduleJump request) {
    Script *script = context;
    JumpResolution fine = request.resolution;
    assert_true(request.start == 0 || request.start == script->next_step);
    double off = script->cheapest_depth > 0 && request.depth > 0
                     ? fabs(log2((double)request.depth / script->cheapest_depth))
                     : 0;
    double seconds = 1e-6 * fmax(request.depth, 1) * (1 + off) / fine.shape / fmin(fine.grain, 1);
    ScheduleLanding landing = {.seconds = fmin(seconds, fmax(request.until - script->clock, 1e-9)),
                               .looseness = pow(fine.shape, script->shape_power) *
                                            pow(fine.grain, script->grain_power),
                               .has_corners = script->has_corners};
    script->clock += landing.seconds;
    script->jump_seconds += landing.seconds;
    script->survey.looseness -= script->jump_gain * landing.seconds;
    if (landing.seconds < seconds) {
        landing.status = JUMP_LATE;
    } else if (script->deepest_done > 0 && request.depth > script->deepest_done) {
        landing.status = JUMP_TOO_DEEP;
    } else if (fine.shape < script->finest_fits) {
        landing.status = JUMP_TOO_FINE;
    } else {
        script->next_step = request.start + request.depth;
        script->marches += request.depth == 0;
        script->last_jump = request.depth > 0 ? request : script->last_jump;
    }
    return landing;
}

static bool pull_back(void *context, double until) {
    (void)until;
    ((Script *)context)->pulls++;
    return false;
}

static bool abstract(void *context, double until) {
    Script *script = context;
    assert_true(script->abstraction_turns > 0);
    script->abstraction_seconds += until - script->clock;
    script->clock = until;
    return --script->abstraction_turns > 0;
}

static Scheduler scheduler_of(Script *script, int horizon, double budget) {
    script->jumps = (ScheduleJumps){64, false, false, script, jump, pull_back};
    return (Scheduler){.horizon = horizon,
                       .deadline = budget,
                       .wants_sets = !script->wants_verdicts,
                       .jumps = &script->jumps,
                       .context = script,
                       .now = now,
                       .solve = solve,
                       .abstract = script->abstraction_turns > 0 ? abstract : NULL,
                       .satisfied = satisfied,
                       .survey = survey};
}

static void expect_ttt(Script script, int horizon, double budget, const char *log) {
    Scheduler scheduler = scheduler_of(&script, horizon, budget);
    schedule_ttt(&scheduler);
    assert_string_equal(script.log, log);
    assert_true(script.clock <= budget + 1e-3);
}

static void ttt_searches_to_the_horizon_when_it_can(void **state) {
    expect_ttt((Script){.step_seconds = 1}, 4, 100, "s0+1 s0+2 s0+3 s0+4");
    expect_ttt((Script){.step_seconds = 1}, 1, 100, "s0+1");
    expect_ttt((Script){.step_seconds = 1}, 0, 100, "s0+0");
    (void)state;
}

// After depth 4, 10 of the 19.5 seconds are spent, and 10 more steps would not fit in the rest.
static void ttt_jumps_evenly_when_the_estimate_says_so(void **state) {
    expect_ttt((Script){.step_seconds = 1}, 10, 19.5, "s0+1 s0+2 s0+3 s0+4 j4+3 j7+3");
    (void)state;
}

static void ttt_jumps_shorter_after_a_search_that_stopped_early(void **state) {
    expect_ttt((Script){.step_seconds = 1, .hard_from = 4}, 11, 1000,
               "s0+1 s0+2 s0+3 s0+4! j4+3 j7+3 j10+1");
    (void)state;
}

static void ttt_survives_stopping_early_at_depth_one(void **state) {
    expect_ttt((Script){.hard_from = 1}, 3, 10, "s0+1! j1+1! j2+1!");
    (void)state;
}

static void ttt_shortens_its_jumps_while_they_stop_early(void **state) {
    expect_ttt((Script){.step_seconds = 1, .hard_from = 4, .hard_after = 7}, 16, 1000,
               "s0+1 s0+2 s0+3 s0+4! j4+3 j7+3! j10+2! j12+1! j13+1! j14+1! j15+1!");
    (void)state;
}

static void a_satisfied_user_still_gets_every_step(void **state) {
    expect_ttt((Script){.step_seconds = 1, .enough = 2}, 9, 1000, "s0+1 s0+2 s0+9");
    (void)state;
}

static void fixed_depths_repeat_the_last_and_stop_at_the_horizon(void **state) {
    Script script = {.hard_from = 3};
    Scheduler scheduler = scheduler_of(&script, 8, 8);
    schedule_fixed(&scheduler, (int[]){3, 2}, 2);
    assert_string_equal(script.log, "j0+3! j3+2 j5+2 j7+1");
    assert_true(fabs(script.clock - 3) < 1e-3);
    (void)state;
}

static void symbolic_shares_its_budget_among_all_depths(void **state) {
    Script script = {.hard_from = 1};
    Scheduler scheduler = scheduler_of(&script, 3, 6);
    schedule_symbolic(&scheduler);
    assert_string_equal(script.log, "s0+1! s0+2! s0+3!");
    assert_true(script.clock == 6);
    (void)state;
}

static Script run_auto(Script script) {
    Scheduler scheduler = scheduler_of(&script, 40, 10);
    schedule_auto(&scheduler);
    assert_true(strncmp(script.log, "s0+40!", 6) == 0);
    assert_true(script.clock <= 10.001);
    return script;
}

static void auto_gives_jumps_time_only_where_they_gain(void **state) {
    Script script = {.hard_from = 1, .survey = {.tight = 40}};
    Script idle = run_auto(script);
    script.jump_gain = script.shape_power = 1;
    Script paying = run_auto(script);
    assert_true(idle.clock >= 10 && idle.marches > 0 && idle.jump_seconds < 2.5);
    assert_true(paying.jump_seconds > 5);
    (void)state;
}

static void marches_get_little_while_the_tree_closes_in(void **state) {
    Script script = {.hard_from = 1, .jump_gain = 1, .shape_power = 1, .survey = {40, 1e6, true}};
    assert_true(run_auto(script).jump_seconds > 5);
    script.tree_gain = 0.2;
    assert_true(run_auto(script).jump_seconds < 1.5);
    (void)state;
}

static void the_abstraction_takes_over_as_a_run_ages(void **state) {
    Script script = {.hard_from = 1, .wants_verdicts = true, .abstraction_turns = 1000};
    assert_true(run_auto(script).abstraction_seconds > 5);
    script.enough = 18;
    Script brief = run_auto(script);
    assert_true(brief.clock < 1 && brief.abstraction_seconds < 0.1 * brief.clock);
    script = (Script){.hard_from = 1, .wants_verdicts = true, .abstraction_turns = 2};
    assert_int_equal(run_auto(script).abstraction_turns, 0);
    (void)state;
}

static void auto_works_on_the_frontier_of_sets_that_blow_up(void **state) {
    Script script = run_auto((Script){.hard_from = 1, .survey = {.tight = 16}});
    assert_non_null(strstr(script.log, "s0+19!"));
    (void)state;
}

// Has all of the time, in turns of a tenth of a second.
static Script climb(Script script, int horizon, double budget) {
    Scheduler scheduler = scheduler_of(&script, horizon, budget);
    Ladder ladder;
    ladder_init(&ladder, &scheduler);
    while (!ladder.finished && script.clock < budget) {
        ladder_advance(&ladder, script.clock + 0.1, 1);
    }
    assert_true(ladder.finished && script.clock <= budget);
    return script;
}

static void the_frontier_yields_where_only_the_tree_reaches_the_late_sets(void **state) {
    Script script = {.hard_from = 1, .finest_fits = 10, .survey = {.tight = 10}};
    double unbounded = run_auto(script).frontier_seconds;
    script.survey.is_bounded = true;
    assert_true(run_auto(script).frontier_seconds < unbounded / 2);
    (void)state;
}

static void marches_turn_the_knob_that_gains(void **state) {
    JumpResolution by_shape = climb((Script){.shape_power = 1}, 100, 10).last_jump.resolution;
    JumpResolution by_grain = climb((Script){.grain_power = 1}, 100, 10).last_jump.resolution;
    assert_true(by_shape.shape < 1e-3 && by_shape.grain > 0.1);
    assert_true(by_grain.shape > 1e-3 && by_grain.grain < 0.02);
    (void)state;
}

static void more_time_buys_finer_marches_and_the_last_ends_in_time(void **state) {
    double shape = INFINITY;
    for (int tenths = 2; tenths < 2000; tenths *= 3) {
        Script script = climb((Script){.shape_power = 1}, 100, tenths / 10.0);
        assert_int_equal(script.next_step, 100);
        assert_true(script.last_jump.resolution.shape < shape);
        assert_true(script.clock > 0.05 * tenths);
        shape = script.last_jump.resolution.shape;
    }
    (void)state;
}

static void jumps_find_the_depth_at_which_a_step_costs_least(void **state) {
    for (int cheapest = 1; cheapest <= 16; cheapest *= 4) {
        Script script = {.cheapest_depth = cheapest};
        Scheduler scheduler = scheduler_of(&script, 5000, 1e3);
        Ladder ladder;
        ladder_init(&ladder, &scheduler);
        assert_true(ladder_advance(&ladder, 1e3, 1));
        assert_int_equal(ladder.pace.previous > 0 ? ladder.pace.previous : ladder.pace.depth,
                         cheapest);
    }
    (void)state;
}

static void a_march_goes_on_after_a_jump_that_is_too_deep_or_too_fine(void **state) {
    Script script = climb(
        (Script){.shape_power = 1, .cheapest_depth = 64, .deepest_done = 3, .finest_fits = 0.01},
        100, 10);
    assert_int_equal(script.next_step, 100);
    assert_true(script.marches > 1 && script.last_jump.resolution.shape >= 0.01);
    (void)state;
}

static void costates_are_pulled_back_only_where_pieces_have_corners(void **state) {
    assert_int_equal(climb((Script){.shape_power = 1}, 100, 1).pulls, 0);
    assert_true(climb((Script){.shape_power = 1, .has_corners = true}, 100, 1).pulls > 1);
    (void)state;
}

static void auto_ends_when_the_user_is_satisfied_or_the_tree_is_done(void **state) {
    assert_int_equal(run_auto((Script){.hard_from = 1, .enough = 1}).count, 1);
    assert_true(run_auto((Script){.step_seconds = 1e-3, .survey = {.tight = 40}}).clock < 1);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ttt_searches_to_the_horizon_when_it_can),
        cmocka_unit_test(ttt_jumps_evenly_when_the_estimate_says_so),
        cmocka_unit_test(ttt_jumps_shorter_after_a_search_that_stopped_early),
        cmocka_unit_test(ttt_survives_stopping_early_at_depth_one),
        cmocka_unit_test(ttt_shortens_its_jumps_while_they_stop_early),
        cmocka_unit_test(a_satisfied_user_still_gets_every_step),
        cmocka_unit_test(fixed_depths_repeat_the_last_and_stop_at_the_horizon),
        cmocka_unit_test(symbolic_shares_its_budget_among_all_depths),
        cmocka_unit_test(auto_gives_jumps_time_only_where_they_gain),
        cmocka_unit_test(marches_get_little_while_the_tree_closes_in),
        cmocka_unit_test(the_abstraction_takes_over_as_a_run_ages),
        cmocka_unit_test(auto_works_on_the_frontier_of_sets_that_blow_up),
        cmocka_unit_test(the_frontier_yields_where_only_the_tree_reaches_the_late_sets),
        cmocka_unit_test(marches_turn_the_knob_that_gains),
        cmocka_unit_test(more_time_buys_finer_marches_and_the_last_ends_in_time),
        cmocka_unit_test(jumps_find_the_depth_at_which_a_step_costs_least),
        cmocka_unit_test(a_march_goes_on_after_a_jump_that_is_too_deep_or_too_fine),
        cmocka_unit_test(costates_are_pulled_back_only_where_pieces_have_corners),
        cmocka_unit_test(auto_ends_when_the_user_is_satisfied_or_the_tree_is_done),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
