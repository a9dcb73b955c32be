#include "verify/tree.h"

#include "solver/search/bound.h"
#include "solver/search/weigh.h"

#include <stdlib.h>

static Interval state_at(const Findings *findings, int step, int state) {
    if (step == 0) {
        return findings->start[state];
    }
    int o = objective_of_column(findings->program, step, state);
    Interval side = {-findings->outer[o], findings->outer[o + 1]};
    return interval_is_bounded(side) || step < findings->defined_steps ? side : INTERVAL_UNDEFINED;
}

bool tree_open(Tree *tree, Findings *findings, QuerySettings settings, int start, int depth) {
    const Plan *plan = findings->program->plan;
    *tree =
        (Tree){.findings = findings, .open = calloc((size_t)plan->spec_count + 1, sizeof(bool))};
    Interval *states = calloc((size_t)plan->state_count + 1, sizeof *states);
    for (int i = 0; i < plan->state_count && states != NULL; i++) {
        states[i] = state_at(findings, start, i);
    }
    QueryRequest request = {.start = {start, states, .is_real = start == 0, .assumes = start == 0},
                            .depth = depth,
                            .settings = settings,
                            .evidence = &findings->evidence};
    bool opened = tree->open != NULL && states != NULL && query_init(&tree->query, &request);
    tree->query.expand = bound_expand;
    free(states);
    return opened;
}

void tree_clear(Tree *tree) {
    query_clear(&tree->query);
    free(tree->open);
    *tree = (Tree){0};
}

void tree_aim(Tree *tree, QueryAim aim) {
    const Findings *findings = tree->findings;
    const Evidence *evidence = &findings->evidence;
    const Plan *plan = findings->program->plan;
    int start = tree->query.start.step;
    int needed = -1;
    for (int s = 0; s < plan->spec_count; s++) {
        bool undecided = !findings_decided(findings, s);
        tree->open[s] = undecided && !findings_proved(findings, s);
        if (undecided && plan->specs[s].to > needed) {
            needed = plan->specs[s].to;
        }
    }
    int hopeless = evidence->fault_witness.confirmed ? evidence->fault.shows : plan->horizon + 1;
    int first = start * objective_width(findings->program);
    QueryWants wants = {.proved = findings->outer + first,
                        .reached = findings->inner + first,
                        .open = tree->open,
                        .needed_step = needed - start,
                        .hopeless_step = hopeless - start,
                        .seeds = start + tree->query.depth < plan->horizon,
                        .outputs_lag = tree->outputs_lag};
    tree->query.aim = aim;
    weigh_query(&tree->query, &wants);
}

bool tree_take_turns(Tree *tree) {
    const Query *query = &tree->query;
    bool specs = findings_undecided_count(tree->findings) > 0;
    bool sets = query->settings.wants_sets;
    tree_aim(tree, specs && (!sets || query->aim == AIM_SETS) ? AIM_SPECS : AIM_SETS);
    if (!query_has_work(query) && specs && sets) {
        tree_aim(tree, query->aim == AIM_SETS ? AIM_SPECS : AIM_SETS);
    }
    return query_has_work(query);
}

void tree_publish(Tree *tree) {
    Findings *findings = tree->findings;
    int start = tree->query.start.step;
    int width = objective_width(findings->program);
    QueryTube tube = query_tube(&tree->query);
    for (int o = 0; o < (tree->query.depth + 1) * width; o++) {
        findings_publish(findings, start * width + o, tube.bounds[o]);
    }
    for (int step = 0; step <= tree->query.depth; step++) {
        PassFault fault = tube.faults[step];
        if (fault.node >= 0) {
            fault.step += start;
            fault.shows += start;
            findings->faults[fault.shows] = fault;
        }
    }
    findings->empty |= tube.empty;
    findings_settle(findings);
}

void tree_locate_stuck(const Tree *tree) {
    Findings *findings = tree->findings;
    const Program *program = findings->program;
    for (int s = 0; s < program->plan->spec_count; s++) {
        if (findings_decided(findings, s)) {
            continue;
        }
        QueryStuck stuck = query_find_stuck(&tree->query, s);
        if (stuck.box != NULL) {
            findings->specs[s].stuck_step = stuck.step;
            memcpy(findings->specs[s].stuck_box, stuck.box,
                   (size_t)program->carried * sizeof(Interval));
        }
    }
}
