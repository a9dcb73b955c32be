// A pass that is far wider and dearer than those that succeeded gives up, but not every time.
#include "made_plan.h"
#include "solver/search/outlook.h"

enum { MEMORY = 1 << 20, DEPTH = 8 };

static void run_from(Pass *pass, Interval start, PassLimits limits) {
    pass_run(pass, &(PassRequest){
                       .depth = DEPTH, .box = &start, .limits = limits, .deadline = {INFINITY}});
}

// The state goes to -2 |x|, which takes a symbol wherever x may be negative.
static void check_outlook(Trial *trial) {
    Plan plan = made_plan_line(trial, 1, (const double[]){1, -2}, 2, (Atom){.kind = ATOM_ABS});
    plan.next[0] = plan.outputs[0].value;
    Program program;
    Pass pass;
    Outlook outlook;
    const double scale = 1;
    double width = 0;
    assert_true(program_init(&program, &plan, trial->kernel));
    pass_init(&pass, &trial->blocks, &program, MEMORY);
    outlook_init(&outlook, &trial->blocks, 1);
    assert_null(outlook_limits(&outlook, &scale, &width).widths);

    run_from(&pass, (Interval){1, 1.001}, (PassLimits){0});
    outlook_note(&outlook, &pass, true);
    run_from(&pass, (Interval){1, 2}, outlook_limits(&outlook, &scale, &width));
    assert_false(pass.gave_up); // it is wide, but no dearer
    assert_int_equal(pass.reached, DEPTH);

    int surrenders = 0;
    do {
        run_from(&pass, (Interval){-0.2, 0.2}, outlook_limits(&outlook, &scale, &width));
        outlook_note(&outlook, &pass, false);
        assert_true(pass.gave_up ? pass.sane < pass.reached && pass.reached < DEPTH
                                 : pass.sane == DEPTH);
        surrenders += pass.gave_up;
    } while (pass.gave_up && surrenders < 100);
    assert_in_range(surrenders, 1, 99);
    program_clear(&program);
}

static void a_hopeless_pass_gives_up_until_one_is_tried_again(void **state) {
    trial_repeat(state, 1, check_outlook);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hopeless_pass_gives_up_until_one_is_tried_again),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
