#include "lower/timing.h"

#include "check/names.h"

#include <math.h>
#include <string.h>

// A time that is this near a whole number of periods, relative to their number, is that number.
// So 0.3 s is three periods of 0.1 s, although as doubles it is not. This is what fifteen digits
// leave open, and no more, since a window that is moved changes its spec.
#define WHOLE_TOLERANCE 1e-14

// The plan of runs without an end has at least so many steps, for a first search and for pictures.
enum { LEAST_STEPS_OF_FOREVER = 100 };

void timing_lower_period(Timing *timing, const Statement *statement) {
    Diagnostics *diagnostics = timing->evaluator->diagnostics;
    ModelPeriod *period = &timing->model->period;
    const Expr *method = statement->name;
    const Expr *length = statement->value;
    length = length->kind == EXPR_SECONDS ? length->operands.items[0] : length;
    if (evaluate_constant(timing->evaluator, length, "the period", &period->length) &&
        constant_order(period->length, constant_exact(0)) != ORDER_ABOVE) {
        diagnostic_error(diagnostics, length->span, "the period must be positive");
    }
    period->is_exact = !method;
    period->is_rk4 = method && strcmp(method->text, "rk4") == 0;
    if (method && !period->is_rk4 && strcmp(method->text, "euler") != 0) {
        diagnostic_hint(
            diagnostic_error(diagnostics, method->span, "unknown integrator '%s'", method->text),
            "write 'period %s;' for the exact flow, or add 'by euler' or 'by rk4(4)'",
            diagnostic_quote(length->span).text);
    }
    period->substeps = method ? 1 : 0;
    if (statement->count) {
        evaluate_count(timing->evaluator, statement->count, "the number of substeps", 1,
                       LIMIT_SUBSTEPS, &period->substeps);
    }
}

static bool is_in_seconds(const Moment *moment) {
    return moment->expr && moment->expr->kind == EXPR_SECONDS;
}

static Moment lower_moment(Timing *timing, const Expr *expr, const char *what, int least) {
    Moment moment = {0};
    bool fine = false;
    if (expr->kind == EXPR_SECONDS) {
        timing->reads_seconds = true;
        fine = evaluate_constant(timing->evaluator, expr->operands.items[0], "a time",
                                 &moment.seconds);
    } else {
        fine = evaluate_count(timing->evaluator, expr, what, least, PLAN_MAX_HORIZON, &moment.step);
    }
    moment.expr = fine ? expr : NULL;
    return moment;
}

static Moment lower_last_moment(Timing *timing, const Expr *expr, const char *what, int least) {
    const Symbol *symbol = expr->kind == EXPR_NAME ? expr->symbol : NULL;
    if (symbol && symbol->builtin && symbol->builtin->kind == BUILTIN_FOREVER) {
        return (Moment){expr, .step = PLAN_FOREVER, .is_forever = true};
    }
    return lower_moment(timing, expr, what, least);
}

void timing_lower_horizon(Timing *timing, const Statement *statement) {
    timing->horizon = lower_last_moment(timing, statement->value, "the horizon", 1);
}

bool timing_lower_window(Timing *timing, const Statement *spec) {
    const Expr *window = spec->spec.window;
    if (spec->spec.settles && !timing->settling) {
        timing->settling = spec;
    }
    if (spec->spec.settles && window) {
        diagnostic_hint(diagnostic_error(timing->evaluator->diagnostics, window->span,
                                         "this spec finds its own first step, and has no last"),
                        "leave out 'during', or write 'always during [40, forever] ...'");
        return false;
    }
    Moment *ends = &timing->windows[2 * (ptrdiff_t)timing->model->spec_count];
    ends[0] = ends[1] = (Moment){0};
    if (window) {
        ends[0] = lower_moment(timing, window->operands.items[0], "the first step", 0);
    }
    if (window && ends[0].expr) {
        ends[1] =
            lower_last_moment(timing, window->operands.items[1], "the last step", ends[0].step);
    }
    return !window || ends[1].expr;
}

static bool check_period(const Timing *timing, const Moment *moment) {
    if (!timing->period) {
        diagnostic_hint(diagnostic_error(timing->evaluator->diagnostics, moment->expr->span,
                                         "seconds need a period"),
                        "add 'period 0.1;', or count steps");
    }
    return timing->period &&
           constant_order(timing->model->period.length, constant_exact(0)) == ORDER_ABOVE;
}

// Turns seconds into steps, of which there are to be at least `least`. False after an error.
static bool settle_moment(const Timing *timing, Moment *moment, int least, bool may_be_between) {
    Diagnostics *diagnostics = timing->evaluator->diagnostics;
    if (!is_in_seconds(moment) || !check_period(timing, moment)) {
        return moment->expr && !is_in_seconds(moment);
    }
    Ball period = timing->model->period.length.ball;
    Ball steps = ball_divide(moment->seconds.ball, period);
    double whole = round(steps.mid);
    bool is_whole = constant_is(moment->seconds, 0) ||
                    fabs(steps.mid - whole) + steps.rad <= WHOLE_TOLERANCE * fabs(whole);
    double step = is_whole ? whole : floor(steps.mid);
    if (!(step >= least && step <= PLAN_MAX_HORIZON)) {
        diagnostic_error(diagnostics, moment->expr->span,
                         "this must be from %d to %d periods of %.15g s, but is %.15g", least,
                         PLAN_MAX_HORIZON, period.mid, steps.mid);
        return false;
    }
    if (!is_whole && !may_be_between) {
        diagnostic_hint(
            diagnostic_error(diagnostics, moment->expr->span,
                             "this must be a whole number of periods, but is %.15g", steps.mid),
            "the nearest are %.15g s and %.15g s", step * period.mid, (step + 1) * period.mid);
        return false;
    }
    if (!is_whole && fabs(steps.mid - whole) <= steps.rad) {
        diagnostic_hint(diagnostic_error(diagnostics, moment->expr->span,
                                         "rounding hides which period this time falls in"),
                        "make it a const");
        return false;
    }
    moment->step = (int)step;
    moment->part = is_whole ? (Ball){0, 0} : (Ball){steps.mid - step, steps.rad};
    return true;
}

static bool is_in_order(const Moment *from, const Moment *to) {
    if (from->step != to->step || from->part.mid == 0 || to->part.mid == 0) {
        return from->step < to->step || (from->step == to->step && from->part.mid == 0);
    }
    ConstantOrder order = constant_order(from->seconds, to->seconds);
    return (order == ORDER_BELOW || order == ORDER_EQUAL) && from->part.mid <= to->part.mid;
}

static void settle_window(const Timing *timing, PlanSpec *spec, Moment *from, Moment *to) {
    Diagnostics *diagnostics = timing->evaluator->diagnostics;
    const Model *model = timing->model;
    bool flows = model->period.is_exact;
    spec->to = model->horizon;
    spec->is_open = model->forever && (!to->expr || to->is_forever);
    if (!settle_moment(timing, from, 0, flows) || !settle_moment(timing, to, 0, flows)) {
        return;
    }
    bool is_late = to->step > model->horizon || (to->step == model->horizon && to->part.mid > 0);
    if (!is_in_order(from, to)) {
        diagnostic_hint(
            diagnostic_error(diagnostics, to->expr->span, "this is before the first end"),
            "the earlier end comes first, and a number without 's' counts steps");
    } else if (is_late && to->is_forever) {
        diagnostic_hint(diagnostic_error(diagnostics, to->expr->span,
                                         "this is past the horizon, which is %d", model->horizon),
                        "write 'horizon forever;', or end the window at step %d", model->horizon);
    } else if (is_late && is_in_seconds(to)) {
        diagnostic_error(diagnostics, to->expr->span,
                         "%.15g s is past the horizon, which is %.15g s", to->seconds.ball.mid,
                         model->horizon * model->period.length.ball.mid);
    } else if (is_late) {
        diagnostic_error(diagnostics, to->expr->span, "step %d is past the horizon, which is %d",
                         to->step, model->horizon);
    }
    spec->from = from->step;
    spec->to = to->step;
    spec->from_part = from->part;
    spec->to_part = to->part;
}

// Gives runs without an end a horizon past every step that a spec names.
static void shorten_forever(const Timing *timing) {
    Model *model = timing->model;
    model->horizon = LEAST_STEPS_OF_FOREVER;
    for (ptrdiff_t i = 0; i < model->spec_count; i++) {
        const PlanSpec *spec = &model->specs[i];
        const Moment *named = &timing->windows[2 * i + !spec->is_open];
        int steps = named->step + 1;
        if (steps > PLAN_MAX_HORIZON) {
            diagnostic_error(timing->evaluator->diagnostics, named->expr->span,
                             "this must be before step %d", PLAN_MAX_HORIZON);
        }
        model->horizon = steps > model->horizon ? steps : model->horizon;
    }
    for (PlanSpec *spec = model->specs; spec < model->specs + model->spec_count; spec++) {
        spec->to = spec->is_open ? model->horizon : spec->to;
    }
}

static void check_settling(const Timing *timing) {
    const Model *model = timing->model;
    if (timing->settling && model->horizon > 0 && !model->forever) {
        diagnostic_hint(diagnostic_error(timing->evaluator->diagnostics,
                                         timing->settling->spec.text,
                                         "this spec needs runs that have no end"),
                        "write 'horizon forever;', or name the steps, as in 'always during [%d, "
                        "%d] ...'",
                        model->horizon / 2, model->horizon);
    }
}

static void check_varying(const Timing *timing) {
    const Model *model = timing->model;
    for (int i = 0; i < model->input_count; i++) {
        const Statement *declaration = model->inputs[i].declaration;
        if (!declaration->is_varying ||
            (i > 0 && model->inputs[i - 1].declaration == declaration)) {
            continue;
        }
        if (declaration->kind != STATEMENT_DISTURBANCE) {
            diagnostic_error(timing->evaluator->diagnostics, declaration->name->span,
                             "only a disturbance can be varying, and '%s' is a %s",
                             declaration->name->text, ast_keyword(declaration->kind));
        } else if (!model->period.is_exact) {
            diagnostic_hint(diagnostic_error(timing->evaluator->diagnostics,
                                             declaration->name->span,
                                             "'%s' can be varying only in an exact flow",
                                             declaration->name->text),
                            "that takes a 'der', and a period without 'by', as in 'period 0.1;'");
        }
    }
}

void timing_settle(Timing *timing, bool has_der) {
    Model *model = timing->model;
    model->period.is_exact &= has_der;
    if (timing->period || !has_der) {
        check_varying(timing);
    }
    if (settle_moment(timing, &timing->horizon, 1, false)) {
        model->horizon = timing->horizon.step;
        model->forever = timing->horizon.is_forever;
    }
    for (ptrdiff_t i = 0; i < model->spec_count && model->horizon > 0; i++) {
        settle_window(timing, &model->specs[i], &timing->windows[2 * i],
                      &timing->windows[2 * i + 1]);
    }
    check_settling(timing);
    if (model->forever) {
        shorten_forever(timing);
    }
    if (timing->period && !has_der) {
        if (model->graph.time < 0 && !timing->reads_seconds) {
            diagnostic_warning(timing->evaluator->diagnostics, timing->period->span,
                               "the period is never used, because no state has a 'der'");
        }
        model->period = (ModelPeriod){0};
    }
}
