#include "solver/flow/excerpt.h"

#include <string.h>

void excerpt_init(Excerpt *excerpt, Blocks *blocks, const Plan *from, Plan *to) {
    *excerpt = (Excerpt){
        .from = from,
        .to = to,
        .blocks = blocks,
        .values = BLOCK_TAKE(blocks, from->value_count, int),
        .conditions = BLOCK_TAKE(blocks, from->condition_count, int),
        .wanted = BLOCK_TAKE(blocks, from->value_count, bool),
        .wanted_conditions = BLOCK_TAKE(blocks, from->condition_count, bool),
    };
    *to = (Plan){.assumption = -1,
                 .layer_count = 0,
                 .source_count = from->source_count,
                 .sources = from->sources};
    if (!blocks->failed) {
        memset(excerpt->values, -1, (size_t)from->value_count * sizeof(int));
        memset(excerpt->conditions, -1, (size_t)from->condition_count * sizeof(int));
    }
}

void excerpt_want_condition(Excerpt *excerpt, int condition) {
    const PlanCondition *node = &excerpt->from->conditions[condition];
    if (excerpt->wanted_conditions[condition]) {
        return;
    }
    excerpt->wanted_conditions[condition] = true;
    if (excerpt->closed_conditions != NULL && excerpt->closed_conditions[condition]) {
        return;
    }
    if (plan_is_join(node)) {
        excerpt_want_condition(excerpt, node->join.left);
        excerpt_want_condition(excerpt, node->join.right);
    } else {
        excerpt->wanted[node->compare.value] = true;
    }
}

static bool is_to_copy(const Excerpt *excerpt, const PlanNode *node) {
    bool wanted = false;
    for (int v = node->first; v < node->first + node->count; v++) {
        wanted |= excerpt->wanted[v] && excerpt->values[v] < 0;
    }
    return wanted && (excerpt->closed == NULL || !excerpt->closed[node->first]);
}

void excerpt_close(Excerpt *excerpt) {
    const Plan *from = excerpt->from;
    for (int n = from->node_count - 1; n >= 0; n--) {
        const PlanNode *node = &from->nodes[n];
        if (!is_to_copy(excerpt, node)) {
            continue;
        }
        for (int i = 0; i < plan_operand_count(from, node); i++) {
            excerpt->wanted[plan_operand(node, i)] = true;
        }
        if (node->kind == NODE_SELECT) {
            excerpt_want_condition(excerpt, node->select.condition);
        }
    }
}

static void *duplicate(Excerpt *excerpt, const void *items, size_t count, size_t room,
                       size_t size) {
    void *copy = block_take(excerpt->blocks, room, size);
    if (copy != NULL && count > 0) {
        memcpy(copy, items, count * size);
    }
    return copy;
}

// Room for one more item, in an array that doubles.
static void *extend(Excerpt *excerpt, void *items, int count, size_t size) {
    bool is_full = (count & (count - 1)) == 0;
    return is_full ? duplicate(excerpt, items, (size_t)count, 2 * (size_t)count + 1, size) : items;
}

int excerpt_add_node(Excerpt *excerpt, PlanNode node) {
    Plan *to = excerpt->to;
    to->nodes =
        excerpt->blocks->failed ? NULL : extend(excerpt, to->nodes, to->node_count, sizeof node);
    if (to->nodes == NULL) {
        return 0;
    }
    node.first = to->value_count;
    node.held = false;
    to->nodes[to->node_count++] = node;
    to->value_count += node.count;
    return node.first;
}

int excerpt_add_affine(Excerpt *excerpt, PlanPosition at, Ball offset, const PlanTerm *term) {
    int count = term != NULL;
    PlanTerm *terms = duplicate(excerpt, term, (size_t)count, 1, sizeof *term);
    return excerpt_add_node(
        excerpt, (PlanNode){NODE_AFFINE, .count = 1, .at = at, .affine = {terms, count, offset}});
}

int excerpt_add_condition(Excerpt *excerpt, PlanCondition condition) {
    Plan *to = excerpt->to;
    to->conditions = excerpt->blocks->failed
                         ? NULL
                         : extend(excerpt, to->conditions, to->condition_count, sizeof condition);
    if (to->conditions == NULL) {
        return 0;
    }
    to->conditions[to->condition_count] = condition;
    return to->condition_count++;
}

int excerpt_condition(Excerpt *excerpt, int condition) {
    if (excerpt->conditions[condition] < 0) {
        PlanCondition copy = excerpt->from->conditions[condition];
        if (plan_is_join(&copy)) {
            copy.join.left = excerpt_condition(excerpt, copy.join.left);
            copy.join.right = excerpt_condition(excerpt, copy.join.right);
        } else {
            copy.compare.value = excerpt->values[copy.compare.value];
        }
        excerpt->conditions[condition] = excerpt_add_condition(excerpt, copy);
    }
    return excerpt->conditions[condition];
}

static int *images_of(Excerpt *excerpt, const int *values, int count) {
    int *images = BLOCK_TAKE(excerpt->blocks, count, int);
    for (int i = 0; images != NULL && i < count; i++) {
        images[i] = excerpt->values[values[i]];
    }
    return images;
}

static PlanTerm *terms_of(Excerpt *excerpt, const PlanNode *node) {
    PlanTerm *terms = BLOCK_TAKE(excerpt->blocks, node->affine.term_count, PlanTerm);
    for (int i = 0; terms != NULL && i < node->affine.term_count; i++) {
        terms[i] = node->affine.terms[i];
        terms[i].value = excerpt->values[terms[i].value];
    }
    return terms;
}

// atan(above / below), in three nodes.
static void add_angle(Excerpt *excerpt, PlanPosition at, int above, int below) {
    PlanNode atom = {NODE_ATOM, .count = 1, .at = at, .atom = {{ATOM_POW, {-1, 0}}, below}};
    int inverse = excerpt_add_node(excerpt, atom);
    atom.atom.function = (Atom){.kind = ATOM_ATAN};
    atom.atom.input = excerpt_add_node(
        excerpt, (PlanNode){NODE_PRODUCT, .count = 1, .at = at, .pair = {above, inverse}});
    excerpt_add_node(excerpt, atom);
}

// The values that an atom reads are wanted together, so their images are consecutive too.
static void copy_node(Excerpt *excerpt, PlanNode node) {
    const int *images = excerpt->values;
    if (node.kind == NODE_AFFINE) {
        node.affine.terms = terms_of(excerpt, &node);
    } else if (node.kind == NODE_DENSE) {
        int columns = plan_operand_count(excerpt->from, &node);
        node.dense.inputs = images_of(excerpt, node.dense.inputs, columns);
    } else if (node.kind == NODE_ATOM) {
        node.atom.input = images[node.atom.input];
    } else if (node.kind == NODE_LOOKUP) {
        node.lookup.input = images[node.lookup.input];
    } else if (plan_has_list(&node)) {
        node.list.values = images_of(excerpt, node.list.values, node.list.count);
    } else if (node.kind == NODE_SELECT) {
        node.select.condition = excerpt_condition(excerpt, node.select.condition);
        node.select.then = images[node.select.then];
        node.select.otherwise = images[node.select.otherwise];
    } else if (node.kind != NODE_STEP) {
        node.pair.left = images[node.pair.left];
        node.pair.right = images[node.pair.right];
    }
    if (node.kind == NODE_ATAN2 && excerpt->has_angles) {
        add_angle(excerpt, node.at, node.pair.left, node.pair.right);
        add_angle(excerpt, node.at, node.pair.right, node.pair.left);
    }
    int first = excerpt_add_node(excerpt, node);
    for (int i = 0; i < node.count; i++) {
        excerpt->values[node.first + i] = first + i;
    }
}

void excerpt_copy(Excerpt *excerpt) {
    const Plan *from = excerpt->from;
    for (const PlanNode *node = from->nodes; node < from->nodes + from->node_count; node++) {
        if (is_to_copy(excerpt, node)) {
            copy_node(excerpt, *node);
        }
    }
    memset(excerpt->wanted, 0, (size_t)from->value_count);
    memset(excerpt->wanted_conditions, 0, (size_t)from->condition_count);
}
