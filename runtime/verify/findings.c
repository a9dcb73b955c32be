#include "verify/findings.h"

#include "numeric/members.h"
#include "solver/pass/span.h"

// The effort that findings_infer takes however late it is: a few milliseconds' worth.
enum { SURE_EFFORT = 1 << 18 };

// A choice with members stands for the one that it is nearest to.
static void confine_to_members(Findings *findings, int choice) {
    const PlanInput *set = program_members(findings->program, 0, choice);
    if (set != NULL) {
        MemberRun run = members_within(set, findings->start[choice]);
        findings->real[choice] =
            (Interval){set->members[run.first].mid, set->members[run.last].mid};
    }
}

static void init_start(Findings *findings) {
    for (int z = 0; z < findings->choice_count; z++) {
        const PlanInput *input = program_choice_input(findings->program, z);
        Interval lo = interval_of_ball(input->lo);
        Interval hi = interval_of_ball(input->hi);
        findings->start[z] = (Interval){lo.lo, hi.hi};
        findings->real[z] = (Interval){lo.hi, hi.lo};
        confine_to_members(findings, z);
        if (input->has_start) { // then the choice counts for nothing, and one value will do
            Interval start =
                interval_meet(findings->start[z], findings->program->invariant[input->start]);
            findings->start[z] = start;
            findings->real[z] = interval_point(real_clamp(0, start.lo, start.hi));
        }
    }
}

void findings_init(Findings *findings, Blocks *blocks, const Program *program) {
    const Plan *plan = program->plan;
    int choices = program_choice_count(program, plan->horizon);
    size_t steps = (size_t)plan->horizon + 1;
    size_t objectives = steps * (size_t)objective_width(program);
    *findings = (Findings){
        .program = program,
        .choice_count = choices,
        .start = BLOCK_TAKE(blocks, choices, Interval),
        .real = BLOCK_TAKE(blocks, choices, Interval),
        .outer = BLOCK_TAKE(blocks, objectives, double),
        .inner = BLOCK_TAKE(blocks, objectives, Record),
        .specs = BLOCK_TAKE(blocks, plan->spec_count, SpecFinding),
        .faults = BLOCK_TAKE(blocks, steps, PassFault),
        .outer_boxes = BLOCK_TAKE(blocks, steps * (size_t)program->columns, Interval),
        .inner_boxes = BLOCK_TAKE(blocks, steps * (size_t)program->columns, Interval),
    };
    evidence_init(&findings->evidence, blocks, program, findings->start, findings->real,
                  findings->inner);
    for (int s = 0; s < plan->spec_count && !blocks->failed; s++) {
        findings->specs[s] = (SpecFinding){
            .open_step = plan->specs[s].from,
            .least_robustness = INFINITY,
            .stuck_step = -1,
            .stuck_box = BLOCK_TAKE(blocks, program->carried, Interval),
        };
    }
    if (blocks->failed) {
        return;
    }
    init_start(findings);
    for (size_t o = 0; o < objectives; o++) {
        findings->outer[o] = INFINITY;
        atomic_init(&findings->inner[o], -INFINITY);
    }
    for (int step = 0; step <= plan->horizon; step++) {
        findings->faults[step].node = -1;
        findings->outer[objective_of_domain(program, step)] = program->partial ? 1 : 0;
    }
    findings_settle(findings);
}

void findings_take_shard(Findings *findings, int index, int count, const int *over, int sides) {
    for (int turn = 0, idle = 0; count > 1 && idle < sides; turn++) {
        int choice = over != NULL ? over[turn % sides] : turn % sides;
        Interval *real = &findings->real[choice];
        Interval *start = &findings->start[choice];
        int below = count / 2;
        double share = (double)below / count;
        double cut = (1 - share) * real->lo + share * real->hi;
        const PlanInput *set = program_members(findings->program, 0, choice);
        if (set != NULL && real->lo < real->hi) {
            cut = members_cut(set, members_within(set, *start), share);
        }
        if (!(real->lo < cut && cut < real->hi)) {
            idle++;
        } else if (index < below) {
            real->hi = start->hi = cut;
            count = below;
            idle = 0;
        } else {
            real->lo = start->lo = cut;
            index -= below;
            count -= below;
            idle = 0;
        }
        confine_to_members(findings, choice);
    }
    findings->empty = findings->spare_shard = index > 0;
}

void findings_publish(Findings *findings, int objective, double bound) {
    if (!(bound < findings->outer[objective])) {
        return;
    }
    findings->outer[objective] = bound;
    Objective described = objective_describe(findings->program, objective);
    if (described.kind == OBJECTIVE_SPEC) {
        SpecFinding *spec = &findings->specs[described.index];
        spec->least_robustness = real_min(spec->least_robustness, bound);
    }
}

void findings_settle(Findings *findings) {
    const Program *program = findings->program;
    const Plan *plan = program->plan;
    while (findings->defined_steps <= plan->horizon &&
           findings->outer[objective_of_domain(program, findings->defined_steps)] <= 0) {
        findings->defined_steps++;
    }
    for (int s = 0; s < plan->spec_count; s++) {
        int *step = &findings->specs[s].open_step;
        while (*step <= plan->specs[s].to &&
               findings->outer[objective_of_spec(program, *step, s)] <= 0) {
            ++*step;
        }
    }
}

Hull findings_boxes(Findings *findings, int from, int to) {
    const Program *program = findings->program;
    for (int step = from; step <= to; step++) {
        for (int c = 0; c < program->columns; c++) {
            int o = objective_of_column(program, step, c);
            // Adding zero keeps a negated zero from showing as -0.
            Interval outer = {-findings->outer[o] + 0.0, findings->outer[o + 1] + 0.0};
            Interval inner = {-findings_read(&findings->inner[o]) + 0.0,
                              findings_read(&findings->inner[o + 1]) + 0.0};
            if (!interval_is_empty(inner)) {
                // A simulation's rounding can put it just outside.
                inner = (Interval){real_clamp(inner.lo, outer.lo, outer.hi),
                                   real_clamp(inner.hi, outer.lo, outer.hi)};
            }
            findings->outer_boxes[step * program->columns + c] = outer;
            findings->inner_boxes[step * program->columns + c] = inner;
        }
    }
    return (Hull){findings->outer_boxes, findings->inner_boxes, program->columns,
                  program->plan->state_count};
}

// Narrows the values from `first` on that are states or outputs by their boxes.
static void meet_boxes(const Program *program, const Interval *boxes, Interval *ranges, int first,
                       int count) {
    for (int v = first; v < first + count; v++) {
        int column = program->slot[v];
        if (column >= 0 && column < program->columns) {
            ranges[v] = interval_meet(boxes[column], ranges[v]);
        }
    }
}

// What the specs compare, in interval arithmetic from one step's boxes. Networks are left unknown.
static void span_boxes(const Findings *findings, const Valuation *valuation, Interval *ranges) {
    const Program *program = findings->program;
    const Plan *plan = program->plan;
    const Interval *boxes = findings->outer_boxes + (ptrdiff_t)valuation->step * program->columns;
    for (int v = 0; v < program->inputs; v++) {
        ranges[v] = v < plan->state_count ? INTERVAL_ENTIRE : findings->start[v];
    }
    meet_boxes(program, boxes, ranges, 0, program->inputs);
    for (int n = 0; n < plan->node_count; n = program->chain_end[n] + 1) {
        const PlanNode *node = &plan->nodes[program->chain_end[n]];
        if (!program->observed[program->chain_end[n]]) {
            continue;
        }
        for (int i = 0; i < node->count; i++) {
            ranges[node->first + i] =
                node->kind == NODE_DENSE ? INTERVAL_UNDEFINED : span_value(valuation, node, i);
        }
        meet_boxes(program, boxes, ranges, node->first, node->count);
    }
}

void findings_infer(Findings *findings, Interval *ranges, Deadline deadline) {
    const Program *program = findings->program;
    const Plan *plan = program->plan;
    findings_boxes(findings, 0, plan->horizon);
    for (int step = 0; step < findings->defined_steps && plan->spec_count > 0; step++) {
        if (step * program->step_effort > SURE_EFFORT && deadline_passed(deadline)) {
            break;
        }
        Valuation valuation = {
            .plan = plan, .ranges = ranges, .step = step, .whole = program->whole, .timed = true};
        span_boxes(findings, &valuation, ranges);
        for (int s = 0; s < plan->spec_count; s++) {
            const PlanSpec *spec = &plan->specs[s];
            if (step >= spec->from && step <= spec->to) {
                findings_publish(findings, objective_of_spec(program, step, s),
                                 condition_robustness(&valuation, condition_violation(spec)));
            }
        }
    }
    findings_settle(findings);
}

double findings_robustness(const Findings *findings, int spec) {
    const PlanSpec *plan_spec = &findings->program->plan->specs[spec];
    if (plan_spec->kind == SPEC_EVENTUALLY) {
        return findings->specs[spec].least_robustness;
    }
    double robustness = -INFINITY;
    for (int step = plan_spec->from; step <= plan_spec->to; step++) {
        robustness =
            real_max(robustness, findings->outer[objective_of_spec(findings->program, step, spec)]);
    }
    return robustness;
}

bool findings_proved(const Findings *findings, int spec) {
    const PlanSpec *plan_spec = &findings->program->plan->specs[spec];
    return plan_spec->kind == SPEC_EVENTUALLY ? findings->specs[spec].least_robustness <= 0
                                              : findings->specs[spec].open_step > plan_spec->to;
}

bool findings_verified(const Findings *findings, int spec) {
    return findings_proved(findings, spec) &&
           (!findings->needs_run || findings->evidence.start_witness.confirmed) &&
           findings->defined_steps > findings->program->plan->specs[spec].to;
}

int findings_undecided_count(const Findings *findings) {
    int count = 0;
    for (int s = 0; s < findings->program->plan->spec_count; s++) {
        count += !findings_decided(findings, s);
    }
    return count;
}
