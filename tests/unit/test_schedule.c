// The schedules, against a scripted solver and a fake clock.
#include "schedule/schedule.h"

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
    ScheduleSurvey survey;
    int count;
    double jump_seconds;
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
    if (query.phase == PHASE_JUMP) {
        script->jump_seconds += end - script->clock;
        script->survey.looseness -= script->jump_gain * (end - script->clock);
    }
    script->clock = end;
    size_t used = strlen(script->log);
    (void)snprintf(script->log + used, sizeof script->log - used, "%s%c%d+%d%s",
                   script->count++ > 0 ? " " : "", query.phase == PHASE_JUMP ? 'j' : 's',
                   query.start, query.depth, wanted > query.until ? "!" : "");
    return wanted > query.until ? QUERY_STOPPED_EARLY : QUERY_NOMINAL;
}

static Scheduler scheduler_of(Script *script, int horizon, double budget) {
    return (Scheduler){horizon, budget, true, true, script, now, solve, satisfied, survey};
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
    Script script = {.hard_from = 1, .survey = {.tight = 40, .smallest = 40}};
    Script idle = run_auto(script);
    script.jump_gain = 1;
    Script paying = run_auto(script);
    assert_true(idle.clock >= 10 && idle.jump_seconds > 0 && idle.jump_seconds < 0.3);
    assert_true(paying.jump_seconds > 4);
    (void)state;
}

static void auto_works_on_the_frontier_of_sets_that_blow_up(void **state) {
    Script script = run_auto((Script){.hard_from = 1, .survey = {.tight = 16, .smallest = 3}});
    assert_non_null(strstr(script.log, "s0+19!"));
    assert_non_null(strstr(script.log, "j16+5! j21+4! j25+3!"));
    assert_non_null(strstr(script.log, "j3+3!"));
    (void)state;
}

static void auto_lengthens_its_jumps_while_they_finish_early(void **state) {
    Script script = run_auto((Script){.hard_from = 12, .survey = {.tight = 8, .smallest = 8}});
    assert_non_null(strstr(script.log, "+10 j"));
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
        cmocka_unit_test(auto_works_on_the_frontier_of_sets_that_blow_up),
        cmocka_unit_test(auto_lengthens_its_jumps_while_they_finish_early),
        cmocka_unit_test(auto_ends_when_the_user_is_satisfied_or_the_tree_is_done),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
