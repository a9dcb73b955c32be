#include "solver/pass/premise.h"

#include "solver/pass/span.h"

enum {
    ROUNDS = 2,          // in the second, what a later premise showed reaches an earlier one
    FUEL_PER_TEST = 128, // for each decision, and each comparison of the assumption
    MOST_FUEL = 1 << 16, // about a millisecond's worth
};

// A weight that is in doubt by more than this share stands for the rounding of a float, since
// folding in doubles leaves far less.
#define FLOAT_DOUBT 0x1p-30

// Whether equal operands may give unequal values, as a network's do in another order of summation.
static bool is_rounded_anew(const PlanNode *node) {
    bool rounded = false;
    for (int i = 0; node->kind == NODE_AFFINE && i < node->affine.term_count; i++) {
        Ball weight = node->affine.terms[i].weight;
        rounded |= weight.rad > FLOAT_DOUBT * fabs(weight.mid);
    }
    return rounded;
}

// Whether some conjunct of the condition is lasting, and no plain limit on an input.
static bool has_lasting_part(const Program *program, const bool *lasting, int index) {
    const PlanCondition *condition = &program->plan->conditions[index];
    if (condition->kind == CONDITION_AND) {
        return has_lasting_part(program, lasting, condition->join.left) ||
               has_lasting_part(program, lasting, condition->join.right);
    }
    return lasting[index] &&
           (plan_is_join(condition) || condition->compare.value >= program->inputs);
}

// A join comes after its sides, so one sweep downwards finds all conjuncts of the assumption.
static void find_open_ends(Program *program, const bool *lasting) {
    const Plan *plan = program->plan;
    bool *required = BLOCK_TAKE(&program->blocks, plan->condition_count, bool);
    program->open_ends = BLOCK_TAKE(&program->blocks, plan->assumption + 1, OpenEnd);
    if (program->blocks.failed) {
        return;
    }
    required[plan->assumption] = true;
    for (int c = plan->assumption; c >= 0; c--) {
        const PlanCondition *condition = &plan->conditions[c];
        if (required[c] && condition->kind == CONDITION_AND) {
            required[condition->join.left] = required[condition->join.right] = true;
        } else if (required[c] && !plan_is_join(condition)) {
            OpenEnd end = {condition_comparison(plan, (Literal){c, true}), lasting[c]};
            program->open_ends[program->open_end_count] = end;
            program->open_end_count += end.comparison.strict;
        }
    }
}

void premise_find_lasting(Program *program) {
    const Plan *plan = program->plan;
    if (plan->assumption < 0) {
        return;
    }
    bool *changes = BLOCK_TAKE(&program->blocks, plan->value_count, bool);
    bool *lasting = BLOCK_TAKE(&program->blocks, plan->condition_count, bool);
    if (program->blocks.failed) {
        return;
    }
    for (int v = 0; v < program->inputs; v++) {
        changes[v] = v < plan->state_count ? plan->next[v] != v : v >= program->carried;
    }
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        // A select is taken to change, which spares a walk of its condition.
        bool changing =
            node->kind == NODE_STEP || node->kind == NODE_SELECT || is_rounded_anew(node);
        for (int i = 0; i < plan_operand_count(plan, node); i++) {
            changing |= changes[plan_operand(node, i)];
        }
        memset(changes + node->first, changing, (size_t)node->count);
    }
    for (int c = 0; c < plan->condition_count; c++) {
        const PlanCondition *condition = &plan->conditions[c];
        if (plan_is_join(condition)) {
            lasting[c] = lasting[condition->join.left] && lasting[condition->join.right];
        } else {
            lasting[c] = !changes[condition->compare.value];
        }
    }
    program->lasting = has_lasting_part(program, lasting, plan->assumption) ? lasting : NULL;
    find_open_ends(program, lasting);
}

bool premise_has_decision(const Valuation *valuation) {
    for (int i = 0; i < valuation->decision_count; i++) {
        if (valuation->decisions[i].step == valuation->step) {
            return true;
        }
    }
    return false;
}

// Networks are left out: intervals say little of them, and nothing is projected through them.
static void evaluate_plainly(Narrower *narrower) {
    const Program *program = narrower->program;
    const Plan *plan = program->plan;
    for (int v = program->inputs; v < plan->value_count; v++) {
        narrower->ranges[v] = INTERVAL_UNDEFINED;
    }
    for (int n = 0; n < plan->node_count; n = program->chain_end[n] + 1) {
        const PlanNode *node = &plan->nodes[n];
        for (int i = 0; node->kind != NODE_DENSE && i < node->count; i++) {
            narrower->ranges[node->first + i] = span_value(&narrower->valuation, node, i);
        }
    }
}

// A decision on a guarded value says nothing of the runs that do not read it.
static bool narrow_by_decisions(Narrower *narrower) {
    const Valuation *valuation = &narrower->valuation;
    const bool *guarded = narrower->program->guarded;
    for (int i = 0; i < valuation->decision_count; i++) {
        Comparison test = valuation->decisions[i].comparison;
        if (valuation->decisions[i].step != valuation->step || test.inner ||
            (guarded != NULL && guarded[test.value])) {
            continue;
        }
        narrower->fuel = FUEL_PER_TEST;
        if (interval_is_empty(narrow_value(narrower, test.value)) ||
            !narrow_by_range(narrower, test.value, condition_bound(valuation, test))) {
            return false;
        }
        Interval left = narrower->ranges[test.value];
        if (test.strict && left.lo == test.limit && left.hi == test.limit) {
            return false;
        }
    }
    return true;
}

static bool narrow_by_lasting_parts(Narrower *narrower, int index) {
    const PlanCondition *condition = &narrower->program->plan->conditions[index];
    if (narrower->program->lasting[index]) {
        return narrow_by_literal(narrower, (Literal){index, true});
    }
    return condition->kind != CONDITION_AND || narrower->fuel-- <= 0 ||
           (narrow_by_lasting_parts(narrower, condition->join.left) &&
            narrow_by_lasting_parts(narrower, condition->join.right));
}

static bool narrow_by_assumption(Narrower *narrower) {
    int assumption = narrower->program->plan->assumption;
    int fuel = FUEL_PER_TEST * narrower->program->condition_effort[assumption];
    narrower->fuel = fuel < MOST_FUEL ? fuel : MOST_FUEL;
    if (narrower->valuation.step > 0) {
        return narrow_by_lasting_parts(narrower, assumption);
    }
    return narrow_by_literal(narrower, (Literal){assumption, true});
}

bool premise_narrow(const Program *program, const Valuation *valuation, bool assumes,
                    Interval *ranges, NarrowEntry *trail) {
    Narrower narrower = narrow_begin(program, valuation, ranges, trail, 0);
    narrower.valuation.guarded = NULL;
    evaluate_plainly(&narrower);
    for (int round = 0; round < ROUNDS && (round == 0 || narrower.touched != 0); round++) {
        if (!narrow_by_decisions(&narrower) || (assumes && !narrow_by_assumption(&narrower))) {
            return false;
        }
    }
    narrow_sums(&narrower);
    return true;
}
