#include "lower/rank.h"

static NetworkRank rank_of(Graph *graph, int value) {
    int index = *table_slot(&graph->rank_table, graph->arena, &value, sizeof value);
    return index == TABLE_ABSENT ? (NetworkRank){0} : graph->ranks[index];
}

// Whether the family has a key that may be undefined and is not among these. Every entry of a
// softmax is undefined with it, which the other keys would not show.
static bool omits_partial_key(Graph *graph, int family, const int *keys, int count) {
    arena_spend(graph->arena, graph->rank_count - family + 1); // its number is its first place
    for (int r = family - 1; r < graph->rank_count; r++) {
        NetworkRank rank = graph->ranks[r];
        bool omitted = rank.family == family && (graph->nodes[rank.key]->traits & TRAIT_PARTIAL);
        for (int i = 0; i < count && omitted; i++) {
            omitted = keys[i] != rank.key;
        }
        if (omitted) {
            return true;
        }
    }
    return false;
}

// Replaces the values by their keys, if they are of one family.
static bool find_keys(Graph *graph, int *values, int count) {
    int family = rank_of(graph, values[0]).family;
    for (int i = 0; i < count; i++) {
        NetworkRank rank = rank_of(graph, values[i]);
        if (rank.family == 0 || rank.family != family) {
            return false;
        }
        values[i] = rank.key;
    }
    return !omits_partial_key(graph, family, values, count);
}

static const PlanNode *as_pick(const Graph *graph, int value) {
    const GraphNode *node = graph->nodes[value];
    return node->origin == ORIGIN_NETWORK && node->plan.kind == NODE_PICK ? &node->plan : NULL;
}

// The same for the outputs of `f[i](x)`, which are picks by one index among those of the networks.
static bool find_picked_keys(Graph *graph, int *values, int count) {
    const PlanNode *first = as_pick(graph, values[0]);
    for (int i = 0; i < count; i++) {
        const PlanNode *pick = as_pick(graph, values[i]);
        if (!first || !pick || pick->list.count != first->list.count ||
            pick->list.values[0] != first->list.values[0]) {
            return false;
        }
    }
    int length = first->list.count;
    arena_spend(graph->arena, (long)length * count);
    int *lists = arena_alloc(graph->arena, count * length, sizeof *lists);
    int *entries = arena_alloc(graph->arena, count, sizeof *entries);
    for (int place = 0; place < length; place++) {
        for (int i = 0; i < count; i++) {
            entries[i] = as_pick(graph, values[i])->list.values[place];
        }
        if (place > 0 && !find_keys(graph, entries, count)) {
            return false;
        }
        for (int i = 0; i < count; i++) {
            lists[i * length + place] = entries[i];
        }
    }
    for (int i = 0; i < count; i++) {
        values[i] = graph_pick_output(graph, lists + (ptrdiff_t)i * length, length);
    }
    return true;
}

const Linear *rank_scores(Graph *graph, const Linear *scores, int count) {
    if (graph->rank_count == 0) {
        return scores;
    }
    int *values = arena_alloc(graph->arena, count, sizeof *values);
    for (int i = 0; i < count; i++) {
        if (scores[i].count != 1 ||
            constant_order(scores[i].offset, scores[0].offset) != ORDER_EQUAL ||
            constant_order(scores[i].terms[0].weight, scores[0].terms[0].weight) != ORDER_EQUAL) {
            return scores;
        }
        values[i] = scores[i].terms[0].value;
    }
    if (!find_picked_keys(graph, values, count) && !find_keys(graph, values, count)) {
        return scores;
    }
    Linear weight = linear_constant(scores[0].terms[0].weight);
    Linear *logits = arena_alloc(graph->arena, count, sizeof *logits);
    for (int i = 0; i < count; i++) {
        logits[i] = linear_multiply(graph, weight, linear_of_value(graph, values[i]));
    }
    return logits;
}

void rank_note(Graph *graph, const Linear *softmax, const Linear *logits, int count) {
    int family = graph->rank_count + 1;
    for (int i = 0; i < count; i++) {
        if (linear_is_constant(softmax[i])) {
            continue;
        }
        int value = linear_to_value(graph, softmax[i]);
        NetworkRank rank = {family, linear_to_value(graph, logits[i])};
        graph->ranks = arena_grow(graph->arena, graph->ranks, graph->rank_count, sizeof rank);
        graph->ranks[graph->rank_count] = rank;
        *table_slot(&graph->rank_table, graph->arena, &value, sizeof value) = graph->rank_count++;
    }
}
