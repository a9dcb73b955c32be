// The node selection rule. The error is a ratio of summed volumes, so a side's gap is weighed by
// its first-order effect on that: its step's share of the volume, over the side's width.
#include "solver/search/weigh.h"

#include "numeric/hull.h"

// A pass whose states are this many times as wide as all real runs has blown up.
#define BLOW_UP 16

// A state that hardly varies may be bounded very loosely, and do no harm. So it counts as having
// at least this share of the widest state's width.
#define LEAST_SCALE_SHARE 0.05

// The error weighs steps by their volume. This much of the effort goes to all steps alike.
#define EVEN_SHARE 0.05

// The cells divided for an objective, after which its priority has halved.
#define PATIENCE 128.0

// No bound gets closer to a run than the rounding of a long pass: this share of the run's size,
// and near zero this much.
#define ROUNDING_SHARE 1e-11
#define LEAST_SLACK (1e9 * ROUND_TINY)

// A side on which the runs do not differ is outside the error. It gets this share of the weight
// that its bound's width would give it, a width that is capped so that the weight is never zero.
#define FLAT_WEIGHT 1e-3
#define WIDEST_FLAT 1e9

// The span of the runs found from the query's box; empty where there is none.
static Interval target_range(const Query *query, int step, int column) {
    int o = objective_of_column(query->program, step, column);
    return (Interval){-record_read(&query->target[o]), record_read(&query->target[o + 1])};
}

// Sets the slacks of a step's sides, and their weights but for the step's share. Gives the
// logarithm of its volume.
static double weigh_sides(Query *query, const QueryWants *wants, int step) {
    const Program *program = query->program;
    double volume = 0;
    for (int c = 0; c < program->columns; c++) {
        int o = objective_of_column(program, step, c);
        record_raise(&query->target[o], record_read(&wants->reached[o]));
        record_raise(&query->target[o + 1], record_read(&wants->reached[o + 1]));
        Interval inner = target_range(query, step, c);
        double proved_width = wants->proved[o] + wants->proved[o + 1];
        bool wide = interval_is_bounded(inner) && hull_side_is_wide(inner);
        double size = interval_is_bounded(inner) ? interval_magnitude(inner) : 0;
        double width = wide ? inner.hi - inner.lo : 0;
        double slack = query->settings.tolerance * width + ROUNDING_SHARE * size + LEAST_SLACK;
        double weight =
            wide ? 1 / width : FLAT_WEIGHT / real_min(proved_width + slack, WIDEST_FLAT);
        for (int side = o; side < o + 2; side++) {
            bool done = wants->proved[side] <= record_read(&query->target[side]) + slack;
            query->slack[side] = done ? INFINITY : slack;
            // A gap that falls as a power of the work falls by about gap / work in the next pass.
            double returns = 1 + query->spent[side] / PATIENCE;
            query->weight[side] =
                query->aim == AIM_SETS && step <= query->limit ? weight / returns : 0;
        }
        if (c < program->plan->state_count && wide) {
            volume += log(width);
            query->scale[c] = real_max(query->scale[c], width);
        }
    }
    return volume;
}

// The summed widths of the runs found, over the steps that get work.
static double summed_width(const Query *query, int column) {
    double sum = 0;
    for (int step = 0; step <= query->limit; step++) {
        Interval inner = target_range(query, step, column);
        sum += interval_is_bounded(inner) ? inner.hi - inner.lo : 0;
    }
    return sum;
}

// An output's error is a ratio of summed widths, to which all of its sides add alike.
static void weigh_outputs(Query *query) {
    const Program *program = query->program;
    for (int c = program->plan->state_count; c < program->columns; c++) {
        double sum = summed_width(query, c);
        for (int step = 0; step <= query->limit && sum > 0; step++) {
            int first = objective_of_column(program, step, c);
            for (int o = first; o < first + 2; o++) {
                double weight = 1 / (sum * (1 + query->spent[o] / PATIENCE));
                query->weight[o] = real_max(query->weight[o], weight);
            }
        }
    }
}

// Weighs each step's sides by its share of the volume.
static void weigh_steps(Query *query, const QueryWants *wants) {
    double largest = -INFINITY; // of the logarithms, which keeps the sum from overflowing
    for (int step = 0; step <= query->depth; step++) {
        double log_volume = weigh_sides(query, wants, step);
        query->log_volumes[step] = log_volume;
        if (step > 0 && step <= query->limit) {
            largest = real_max(largest, log_volume);
        }
    }
    double total = 0;
    for (int step = 1; step <= query->limit; step++) {
        total += exp(query->log_volumes[step] - largest);
    }
    const Program *program = query->program;
    for (int step = 0; step <= query->limit; step++) {
        double even = wants->seeds && step == query->depth ? 1 : EVEN_SHARE / (query->limit + 1);
        double share = step > 0 ? exp(query->log_volumes[step] - largest) / total : 0;
        double *weights = query->weight + objective_of_column(program, step, 0);
        for (int side = 0; side < 2 * program->columns; side++) {
            weights[side] *= side < 2 * program->plan->state_count ? even + share : even;
        }
    }
}

static void weigh_sets(Query *query, const QueryWants *wants) {
    for (int i = 0; i < query->program->plan->state_count; i++) {
        query->scale[i] = 0;
    }
    weigh_steps(query, wants);
    if (wants->outputs_lag && query->aim == AIM_SETS) {
        weigh_outputs(query);
    }
}

// Widens each scale to the start's width, and sets the widths at which a pass has blown up.
static void measure_scales(Query *query) {
    int states = query->program->plan->state_count;
    double least = 0;
    for (int i = 0; i < states; i++) {
        least = fmax(least, LEAST_SCALE_SHARE * query->scale[i]);
    }
    for (int i = 0; i < states; i++) {
        double width = query->box[i].hi - query->box[i].lo;
        query->scale[i] = query->scale[i] > 0 ? fmax(query->scale[i], width) : INFINITY;
        query->too_wide[i] = BLOW_UP * fmax(query->scale[i], least);
        // No pass is too wide for runs that overflow themselves.
        if (query->evidence->overflows) {
            query->too_wide[i] = INFINITY;
        }
    }
}

static void weigh_literal(Query *query, int o, bool wanted, bool weighs) {
    const Program *program = query->program;
    int step = o / objective_width(program);
    wanted = wanted && record_read(&query->target[o]) < INFINITY;
    query->slack[o] = wanted ? 0 : INFINITY;
    query->weight[o] = wanted && weighs && step <= query->limit ? 1 : 0;
}

static void weigh_specs(Query *query, const QueryWants *wants) {
    const Plan *plan = query->program->plan;
    for (int s = 0; s < plan->spec_count; s++) {
        const PlanSpec *spec = &plan->specs[s];
        for (int step = 0; step <= query->depth; step++) {
            int o = objective_of_spec(query->program, step, s);
            bool wanted = wants->open[s] && step < wants->hopeless_step && wants->proved[o] > 0 &&
                          objective_exists(spec, query->start.step, query->depth, step);
            weigh_literal(query, o, wanted, query->aim == AIM_SPECS);
            if (query->slack[o] == 0 && spec->kind != SPEC_EVENTUALLY && step > query->open_until) {
                query->open_until = step;
            }
        }
    }
}

static void weigh_domains(Query *query, const QueryWants *wants) {
    for (int step = 0; step <= query->depth; step++) {
        int o = objective_of_domain(query->program, step);
        bool needed = step <= wants->needed_step;
        bool wanted = step < wants->hopeless_step && wants->proved[o] > 0 &&
                      (needed || query->settings.wants_sets);
        weigh_literal(query, o, wanted, needed || query->aim == AIM_SETS);
        if (query->slack[o] == 0 && needed && step > query->open_until) {
            query->open_until = step;
        }
    }
}

void weigh_query(Query *query, const QueryWants *wants) {
    weigh_sets(query, wants);
    measure_scales(query);
    query->open_until = -1;
    weigh_specs(query, wants);
    weigh_domains(query, wants);
    if (query->map == NULL) {
        query_review_all(query);
    }
}
