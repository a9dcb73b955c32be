// Abstract interpretation over all steps at once. Each value has an interval and a flag for being
// whole. The states start as they are declared, and take in their next values until nothing
// changes; an end that keeps moving is widened to infinity. No declaration marks a mode, so this
// is how a state that holds an argmax comes to be known as one.
#include "solver/pass/whole.h"

#include "numeric/atom.h"
#include "numeric/atom_table.h"
#include "solver/pass/span.h"

enum {
    ROUNDS_BEFORE_WIDENING = 4, // enough for a mode to take in the branches that set it
    MOST_VISITS = 1 << 22,      // of nodes, a few tenths of a second; then no state counts as whole
};

typedef struct {
    Program *program;
    Valuation valuation;
    Interval *ranges; // of each value, where it is defined
    Interval *starts; // of each state
} Analysis;

static bool is_whole(Ball x) {
    return x.rad == 0 && x.mid == floor(x.mid);
}

static bool is_whole_input(const PlanInput *input) {
    bool whole = is_whole(input->lo) && is_whole(input->hi) &&
                 (input->member_count > 0 || input->lo.mid == input->hi.mid);
    for (int i = 0; i < input->member_count; i++) {
        whole &= is_whole(input->members[i]);
    }
    return whole;
}

static bool keeps_whole(const Atom *atom) {
    return atom->kind == ATOM_ABS || atom->kind == ATOM_RELU ||
           (atom_is_whole_power(atom) && atom->parameter.mid >= 0);
}

static bool are_whole(const Program *program, const PlanNode *node, int first) {
    bool whole = true;
    for (int i = first; whole && i < plan_operand_count(program->plan, node); i++) {
        whole = program->whole[plan_operand(node, i)];
    }
    return whole;
}

static bool is_whole_value(const Program *program, const PlanNode *node, int i) {
    switch (node->kind) {
    case NODE_AFFINE:
        for (int k = 0; k < node->affine.term_count; k++) {
            if (!is_whole(node->affine.terms[k].weight)) {
                return false;
            }
        }
        return is_whole(node->affine.offset) && are_whole(program, node, 0);
    case NODE_ATOM:
        return atom_is_stairs(&node->atom.function) ||
               (keeps_whole(&node->atom.function) && program->whole[node->atom.input + i]);
    case NODE_PRODUCT:
    case NODE_MIN:
    case NODE_MAX:
    case NODE_SELECT:
    case NODE_MOD:
        return are_whole(program, node, 0);
    case NODE_PICK:
        return are_whole(program, node, 1);
    case NODE_ARGMAX:
    case NODE_STEP:
        return true;
    default:
        return false;
    }
}

static Interval range_of(const Analysis *analysis, const PlanNode *node, int i) {
    if (node->kind == NODE_DENSE) {
        return INTERVAL_ENTIRE;
    }
    if (node->kind == NODE_PICK) {
        return span_entries(&analysis->valuation, node, INTERVAL_ENTIRE);
    }
    return interval_meet(INTERVAL_ENTIRE, span_value(&analysis->valuation, node, i));
}

static void evaluate_step(Analysis *analysis) {
    const Plan *plan = analysis->program->plan;
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        for (int i = 0; i < node->count; i++) {
            analysis->program->whole[node->first + i] = is_whole_value(analysis->program, node, i);
            analysis->ranges[node->first + i] = range_of(analysis, node, i);
        }
    }
}

static Interval declared_range(const PlanInput *input) {
    return (Interval){interval_of_ball(input->lo).lo, interval_of_ball(input->hi).hi};
}

// Returns whether a state has changed. One that is not whole gets no bounds.
static bool take_in_next(Analysis *analysis, bool widens) {
    const Plan *plan = analysis->program->plan;
    bool *whole = analysis->program->whole;
    bool changed = false;
    for (int i = 0; i < plan->state_count; i++) {
        Interval old = analysis->ranges[i];
        Interval range = interval_hull(old, analysis->ranges[plan->next[i]]);
        bool stays_whole = whole[i] && whole[plan->next[i]];
        if (!stays_whole || (widens && range.lo < old.lo)) {
            range.lo = -INFINITY;
        }
        if (!stays_whole || (widens && range.hi > old.hi)) {
            range.hi = INFINITY;
        }
        changed |= stays_whole != whole[i] || range.lo != old.lo || range.hi != old.hi;
        whole[i] = stays_whole;
        analysis->ranges[i] = range;
    }
    return changed;
}

// A start reads no state, so one evaluation gives it.
static void begin(Analysis *analysis) {
    Program *program = analysis->program;
    const Plan *plan = program->plan;
    for (int i = 0; i < program->inputs; i++) {
        program->whole[i] = is_whole_input(&plan->inputs[i]);
        analysis->ranges[i] = declared_range(&plan->inputs[i]);
    }
    if (program->has_starts) {
        evaluate_step(analysis);
    }
    for (int i = 0; i < plan->state_count; i++) {
        if (plan->inputs[i].has_start) {
            program->whole[i] = program->whole[plan->inputs[i].start];
            analysis->ranges[i] = analysis->ranges[plan->inputs[i].start];
        }
        analysis->starts[i] = analysis->ranges[i];
    }
}

static void find_invariant(Analysis *analysis) {
    Program *program = analysis->program;
    const Plan *plan = program->plan;
    begin(analysis);
    int round = 0;
    do {
        if ((long)round * plan->node_count > MOST_VISITS) {
            memset(program->whole, false, (size_t)plan->state_count);
        }
        evaluate_step(analysis);
    } while (take_in_next(analysis, ++round > ROUNDS_BEFORE_WIDENING));
    // A state is where it starts or where a step puts it, which may take back some widening.
    for (int i = 0; i < plan->state_count; i++) {
        if (program->whole[i]) {
            Interval either = interval_hull(analysis->starts[i], analysis->ranges[plan->next[i]]);
            analysis->ranges[i] = interval_meet(analysis->ranges[i], either);
        }
    }
    evaluate_step(analysis);
}

static bool may_fail(const Program *program, const PlanNode *node) {
    const Interval *ranges = program->invariant;
    switch (node->kind) {
    case NODE_ATOM:
        return atom_is_partial(&node->atom.function);
    case NODE_MOD:
        return !(ranges[node->pair.right].lo > 0 || ranges[node->pair.right].hi < 0);
    case NODE_PICK:
        return !span_is_index(&(Valuation){.whole = program->whole}, node,
                              ranges[node->list.values[0]]);
    case NODE_FLOW:
        return true;
    default:
        return false;
    }
}

static void analyse(Program *program) {
    const Plan *plan = program->plan;
    program->whole = BLOCK_TAKE(&program->blocks, plan->value_count, bool);
    program->invariant = BLOCK_TAKE(&program->blocks, plan->value_count, Interval);
    Analysis analysis = {
        .program = program,
        .valuation = {.plan = plan, .ranges = program->invariant, .whole = program->whole},
        .ranges = program->invariant,
        .starts = BLOCK_TAKE(&program->blocks, plan->state_count, Interval),
    };
    if (!program->blocks.failed) {
        find_invariant(&analysis);
    }
}

void whole_find(Program *program) {
    const Plan *plan = program->plan;
    program->may_fail = BLOCK_TAKE(&program->blocks, plan->node_count, bool);
    if (program->chooses) {
        analyse(program);
    }
    for (int n = 0; n < plan->node_count && !program->blocks.failed; n++) {
        program->may_fail[n] = may_fail(program, &plan->nodes[n]);
        program->partial |= program->may_fail[n];
    }
}
