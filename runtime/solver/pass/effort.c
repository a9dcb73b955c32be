#include "solver/pass/effort.h"

// Terms and weights are added in vectors, so this many of them make one unit.
enum { TERMS_PER_UNIT = 8, WEIGHTS_PER_UNIT = 64 };

void effort_measure(Program *program) {
    const Plan *plan = program->plan;
    int *sizes = BLOCK_TAKE(&program->blocks, plan->condition_count, int);
    program->condition_effort = sizes;
    program->node_effort = BLOCK_TAKE(&program->blocks, plan->node_count, int);
    if (program->blocks.failed) {
        return;
    }
    for (int c = 0; c < plan->condition_count; c++) {
        const PlanCondition *condition = &plan->conditions[c];
        sizes[c] = 1;
        if (plan_is_join(condition)) {
            sizes[c] = sizes[condition->join.left] + sizes[condition->join.right];
        }
    }
    for (int n = 0; n < plan->node_count; n++) {
        const PlanNode *node = &plan->nodes[n];
        int operands = plan_operand_count(plan, node);
        int effort = node->count + operands / TERMS_PER_UNIT;
        if (node->kind == NODE_SELECT) {
            effort += sizes[node->select.condition];
        } else if (node->kind == NODE_DENSE) {
            effort += node->count * operands / WEIGHTS_PER_UNIT;
        }
        program->node_effort[n] = effort;
        program->step_effort += effort;
    }
    for (int s = 0; s < plan->spec_count; s++) {
        program->spec_effort += sizes[plan->specs[s].condition];
    }
    program->step_effort += program->spec_effort + program->columns;
}
