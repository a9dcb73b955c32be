#include "solver/search/refiner.h"

#include "numeric/atom.h"

// Work sits out one more turn for each so many misses in a row, up to the longest rest.
enum { MISSES_PER_REST = 2, LONGEST_REST = 32 };

// The tables take 2 to 3 MB, and come out of a worker's allowance.
#define LEAST_BYTES ((size_t)8 << 20)

// Marks the values that are computed from a product or a square.
static void find_curved(const Plan *plan, bool *curved) {
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        bool is_curved = node->kind == NODE_PRODUCT ||
                         (node->kind == NODE_ATOM && atom_is_square(&node->atom.function));
        for (int i = 0; i < plan_operand_count(plan, node); i++) {
            is_curved |= curved[plan_operand(node, i)];
        }
        memset(curved + node->first, is_curved, (size_t)node->count);
    }
}

void refiner_init(Refiner *refiner, Blocks *blocks, const Program *program, size_t bytes) {
    const Plan *plan = program->plan;
    *refiner = (Refiner){0};
    bool *curved = BLOCK_TAKE(blocks, plan->value_count, bool);
    bool *assumed = BLOCK_TAKE(blocks, plan->value_count + plan->condition_count, bool);
    if (blocks->failed || bytes < LEAST_BYTES) {
        return;
    }
    find_curved(plan, curved);
    if (plan->assumption >= 0) {
        plan_mark_compared(plan, plan->assumption, assumed, assumed + plan->value_count);
        plan_mark_operands(plan, assumed, assumed + plan->value_count);
    }
    refiner->assumed = assumed;
    for (int i = 0; i < program->watched_count; i++) {
        refiner->is_curved |= curved[program->watched[i]];
        refiner->assumes_curved |= curved[program->watched[i]] && assumed[program->watched[i]];
    }
    if (refiner->is_curved) {
        quadratic_init(&refiner->quadratic, blocks, program->kernel, program->variable_limit);
    }
}

bool refiner_is_due(Backoff *backoff) {
    bool due = backoff->rest == 0;
    backoff->rest -= !due;
    return due;
}

void refiner_note(Backoff *backoff, bool paid) {
    backoff->misses =
        paid ? 0 : backoff->misses + (backoff->misses < MISSES_PER_REST * LONGEST_REST);
    backoff->rest = backoff->misses / MISSES_PER_REST;
}
