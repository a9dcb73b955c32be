// Every state that starts at one of a few values is supposed to be a mode, and those whose next
// value is then not one of a few are struck off, until none is.
#include "solver/pass/modes.h"

#include <stdlib.h>

// Each round takes a walk over the plan, and long chains of states that copy each other are rare.
enum { MOST_ROUNDS = 8 };

// A whole number is a mode too if it keeps within a range of this width.
#define WIDEST_WHOLE 16

// In rising order. Any function of FIXED values is FIXED, but only a few keep a MODE one: a sum may
// make a counter of it.
typedef enum { KIND_FIXED, KIND_MODE, KIND_ANY } Kind;

static bool is_reflection(const PlanNode *node) {
    return node->kind == NODE_AFFINE && node->affine.term_count == 1 &&
           (node->affine.terms->weight.mid == -1 ||
            (node->affine.terms->weight.mid == 1 && node->affine.offset.mid == 0));
}

static Kind kind_of(const Plan *plan, const PlanNode *node, const unsigned char *kinds) {
    if (node->kind == NODE_ARGMAX || node->kind == NODE_STEP) {
        return node->kind == NODE_ARGMAX ? KIND_FIXED : KIND_ANY;
    }
    Kind kind = KIND_FIXED;
    for (int i = node->kind == NODE_PICK; i < plan_operand_count(plan, node); i++) {
        kind = kinds[plan_operand(node, i)] > kind ? kinds[plan_operand(node, i)] : kind;
    }
    bool passes_on = node->kind == NODE_SELECT || node->kind == NODE_PICK ||
                     node->kind == NODE_MIN || node->kind == NODE_MAX || is_reflection(node);
    return kind == KIND_MODE && !passes_on ? KIND_ANY : kind;
}

static bool is_small_whole(const Program *program, int state) {
    return program->whole != NULL && program->whole[state] &&
           program->invariant[state].hi - program->invariant[state].lo <= WIDEST_WHOLE;
}

// False where no state was struck off.
static bool strike_off(const Program *program, unsigned char *kinds) {
    const Plan *plan = program->plan;
    bool struck = false;
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        memset(kinds + node->first, (int)kind_of(plan, node, kinds), (size_t)node->count);
    }
    for (int i = 0; i < plan->state_count; i++) {
        if (kinds[i] == KIND_MODE && kinds[plan->next[i]] == KIND_ANY &&
            !is_small_whole(program, i)) {
            kinds[i] = KIND_ANY;
            struck = true;
        }
    }
    return struck;
}

static bool never_changes(const Plan *plan, int state) {
    return plan->next[state] == state && plan->inputs[state].member_count == 0;
}

int modes_find(const Program *program, int *states, int most) {
    const Plan *plan = program->plan;
    unsigned char *kinds = calloc((size_t)plan->value_count, 1);
    if (kinds == NULL) {
        return 0;
    }
    for (int i = 0; i < program->inputs; i++) {
        const PlanInput *input = &plan->inputs[i];
        Kind few = i < plan->state_count ? KIND_MODE : KIND_FIXED;
        kinds[i] = input->member_count > 0 || input->lo.mid == input->hi.mid ? few : KIND_ANY;
    }
    int rounds = 0;
    while (rounds < MOST_ROUNDS && strike_off(program, kinds)) {
        rounds++;
    }
    int count = 0;
    for (int i = 0; i < plan->state_count && count < most && rounds < MOST_ROUNDS; i++) {
        if (kinds[i] == KIND_MODE && !never_changes(plan, i)) {
            states[count++] = i;
        }
    }
    free(kinds);
    return count;
}
