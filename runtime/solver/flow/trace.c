#include "solver/flow/trace.h"

enum {
    GRID = 8,      // instants that are tried in each step of an orbit
    HALVINGS = 14, // of the distance to the best one's neighbours
    LANES = SIMULATE_LANES,
};

Trace *trace_new(Blocks *blocks, const Flow *flow) {
    Trace *trace = BLOCK_TAKE(blocks, 1, Trace);
    if (trace != NULL) {
        trace->flow = flow;
        trace->start = BLOCK_TAKE(blocks, flow->field.states * LANES, double);
        orbit_init(&trace->orbit, blocks, &flow->field);
        simulate_init(&trace->probe, blocks, &flow->probe);
    }
    return trace;
}

void trace_set_operand(Trace *trace, int operand, int lane, double value) {
    const Field *field = &trace->flow->field;
    if (operand < field->states) {
        trace->start[operand * LANES + lane] = value;
    } else if (operand < field->inputs) {
        trace->orbit.rates.values[operand * LANES + lane] = value;
    } else if (operand < field->inputs + trace->flow->probe_plan.param_count) {
        trace->probe.values[(operand - field->inputs + field->states) * LANES + lane] = value;
    }
}

static void run_to(Trace *trace, const double *until) {
    orbit_begin(&trace->orbit, trace->start);
    while (orbit_step(&trace->orbit, until)) {
    }
}

// The best instant so far in each lane.
typedef struct {
    double instants[LANES];
    double heights[LANES];
} Best;

static Best no_best(const double *instants) {
    Best best;
    for (int lane = 0; lane < LANES; lane++) {
        best.instants[lane] = instants[lane];
        best.heights[lane] = -INFINITY;
    }
    return best;
}

static void keep_better(Best *best, int lane, double instant, double height) {
    if (height > best->heights[lane]) {
        best->instants[lane] = instant;
        best->heights[lane] = height;
    }
}

// Tries, in each lane, the instant that is `share` of the last step past `base`.
static void try_instants(Trace *trace, Literal goal, const double *base, double share, Best *best) {
    const Orbit *orbit = &trace->orbit;
    double times[LANES] = {0};
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        double from = orbit->last_time[lane];
        times[lane] =
            real_clamp(base[lane] + share * (orbit->time[lane] - from), from, orbit->time[lane]);
    }
    orbit_interpolate(orbit, times, trace->probe.values);
    simulate_nodes(&trace->probe, true);
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        keep_better(best, lane, times[lane], simulate_robustness(&trace->probe, goal, lane));
    }
}

static void search_step(Trace *trace, Literal goal, Best *overall) {
    Best best = no_best(trace->orbit.last_time);
    for (int k = 0; k <= GRID; k++) {
        try_instants(trace, goal, trace->orbit.last_time, (double)k / GRID, &best);
    }
    for (int k = 1; k <= HALVINGS; k++) {
        Best around = best;
        try_instants(trace, goal, around.instants, ldexp(1.0 / GRID, -k), &best);
        try_instants(trace, goal, around.instants, -ldexp(1.0 / GRID, -k), &best);
    }
    for (int lane = 0; lane < trace->orbit.rates.lanes; lane++) {
        keep_better(overall, lane, best.instants[lane], best.heights[lane]);
    }
}

void trace_pick(Trace *trace, const FlowView *view, int lanes, Interval window, double *instants) {
    double from[LANES];
    double to[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        from[lane] = window.lo;
        to[lane] = window.hi;
    }
    trace->orbit.rates.lanes = trace->probe.lanes = lanes;
    Best best = no_best(from);
    run_to(trace, from);
    while (orbit_step(&trace->orbit, to)) {
        search_step(trace, view->goal, &best);
    }
    for (int lane = 0; lane < lanes; lane++) {
        instants[lane] = real_clamp(best.instants[lane], window.lo, window.hi);
    }
}

static double *lanes_of(const Simulator *simulator, int value) {
    return simulator->values + (ptrdiff_t)value * LANES;
}

// No run reads a converse, so that stays at the sample.
static void evaluate_view(Simulator *simulator, const FlowView *view, int step) {
    Trace *trace = simulator->trace;
    const Flow *flow = trace->flow;
    const PlanNode *node = &flow->plan.nodes[flow->node];
    const double *choices = lanes_of(simulator, node->list.values[node->list.count - 1]);
    double instants[LANES] = {0};
    Ball from;
    Ball to;
    bool is_open = flow_window(view->window, step, &from, &to) && !view->is_converse;
    if (is_open && view->is_picked) {
        trace_pick(trace, view, simulator->lanes, (Interval){from.mid, to.mid}, instants);
    }
    for (int lane = 0; lane < simulator->lanes && is_open && !view->is_picked; lane++) {
        instants[lane] = flow_instant(view->window, step, choices[lane]);
    }
    run_to(trace, instants);
    for (int i = 0; i < view->count; i++) {
        int source = view->sources[i];
        const double *row = source < flow->field.states
                                ? trace->orbit.point + source * LANES
                                : lanes_of(simulator, node->list.values[source]);
        memcpy(lanes_of(simulator, node->first + view->first + i), row, LANES * sizeof *row);
    }
}

void trace_load(Simulator *simulator) {
    Trace *trace = simulator->trace;
    const PlanNode *node = &trace->flow->plan.nodes[trace->flow->node];
    trace->orbit.rates.lanes = simulator->lanes;
    for (int i = 0; i < node->list.count; i++) {
        for (int lane = 0; lane < simulator->lanes; lane++) {
            trace_set_operand(trace, i, lane,
                              simulate_value(simulator, node->list.values[i], lane));
        }
    }
}

void trace_evaluate(Simulator *simulator, bool last_step) {
    static const double ENDS[LANES] = {1, 1, 1, 1, 1, 1, 1, 1};
    Trace *trace = simulator->trace;
    const Flow *flow = trace->flow;
    const PlanNode *node = &flow->plan.nodes[flow->node];
    trace_load(simulator);
    for (const FlowView *view = flow->views; view < flow->views + flow->view_count; view++) {
        evaluate_view(simulator, view, simulator->step);
    }
    if (!last_step) {
        run_to(trace, ENDS);
        memcpy(lanes_of(simulator, node->first), trace->orbit.point,
               (size_t)flow->field.states * LANES * sizeof(double));
    }
}
