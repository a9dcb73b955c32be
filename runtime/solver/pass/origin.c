#include "solver/pass/origin.h"

void origin_find(Program *program) {
    const Plan *plan = program->plan;
    if (!program->has_starts) {
        return;
    }
    bool *read = BLOCK_TAKE(&program->blocks, plan->value_count + plan->condition_count, bool);
    program->origin_nodes = BLOCK_TAKE(&program->blocks, program->eager_count, int);
    if (program->blocks.failed) {
        return;
    }
    plan_mark_starts(plan, read, read + plan->value_count);
    for (int i = 0; i < program->eager_count; i++) {
        const PlanNode *last = &plan->nodes[program->chain_end[program->eager[i]]];
        if (memchr(read + last->first, true, (size_t)last->count) != NULL) {
            program->origin_nodes[program->origin_count++] = program->eager[i];
        }
    }
}

// An eager node among these is evaluated once more in its turn.
void origin_demand(Demand *demand, DemandLanes lanes) {
    const Program *program = demand->program;
    const Plan *plan = program->plan;
    for (int i = 0; i < program->origin_count; i++) {
        demand_operands(demand, &plan->nodes[program->origin_nodes[i]], lanes);
        demand->client->evaluate(demand->context, program->origin_nodes[i], lanes);
    }
    for (int i = 0; i < plan->state_count; i++) {
        if (plan->inputs[i].has_start) {
            demand_value(demand, plan->inputs[i].start, lanes);
        }
    }
}
