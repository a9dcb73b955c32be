#include "lower/action.h"

// A name stands for an argmax through at most this many shifts and ifs.
enum { DEEPEST = 4 };

// More would only crowd the table of a counterexample.
enum { MOST_ACTIONS = 32 };

// Returns whether the value is an argmax, perhaps shifted or in a branch of an `if`. Marks each
// such argmax in `shown`, unless that is NULL.
static bool shows_argmax(const Graph *graph, int value, int depth, bool *shown) {
    const PlanNode *node = &graph->nodes[value]->plan;
    if (graph->nodes[value]->origin == ORIGIN_INPUT || depth > DEEPEST) {
        return false;
    }
    if (node->kind == NODE_SELECT) {
        bool then = shows_argmax(graph, node->select.then, depth + 1, shown);
        return shows_argmax(graph, node->select.otherwise, depth + 1, shown) || then;
    }
    if (node->kind == NODE_AFFINE) {
        return node->affine.term_count == 1 && node->affine.terms[0].weight.mid == 1 &&
               shows_argmax(graph, node->affine.terms[0].value, depth + 1, shown);
    }
    if (node->kind == NODE_ARGMAX && shown) {
        shown[value] = true;
    }
    return node->kind == NODE_ARGMAX;
}

void action_offer(Model *model, char *name, Linear number) {
    bool is_value = number.count == 1 && constant_is(number.offset, 0) &&
                    constant_is(number.terms[0].weight, 1);
    if (is_value && shows_argmax(&model->graph, number.terms[0].value, 0, NULL)) {
        model->lets =
            arena_grow(model->graph.arena, model->lets, model->let_count, sizeof(PlanOutput));
        model->lets[model->let_count++] = (PlanOutput){name, number.terms[0].value};
    }
}

// A function that is called again has its argmax at the same place, and a name is shown once.
static bool repeats(const Graph *graph, const PlanOutput *actions, int count, PlanPosition at) {
    for (int i = 0; i < count; i++) {
        PlanPosition other = graph->nodes[actions[i].value]->plan.at;
        if (other.source == at.source && other.line == at.line && other.column == at.column) {
            return true;
        }
    }
    return false;
}

int action_list(const Model *model, GraphUse use, PlanOutput **actions) {
    const Graph *graph = &model->graph;
    PlanOutput *list = *actions = arena_alloc(graph->arena, MOST_ACTIONS, sizeof *list);
    bool *shown = arena_alloc(graph->arena, graph->value_count, sizeof *shown);
    int count = 0;
    for (int i = 0; i < model->output_count; i++) {
        shows_argmax(graph, model->outputs[i].value, 0, shown);
    }
    for (int i = 0; i < model->let_count && count < MOST_ACTIONS; i++) {
        if (use.values[model->lets[i].value]) {
            shows_argmax(graph, model->lets[i].value, 0, shown);
            list[count++] = model->lets[i];
        }
    }
    for (int value = 0; value < model->written_count && count < MOST_ACTIONS; value++) {
        const GraphNode *node = graph->nodes[value];
        PlanPosition at = node->plan.at;
        if (use.values[value] && !shown[value] && node->origin != ORIGIN_INPUT &&
            node->plan.kind == NODE_ARGMAX && !repeats(graph, list, count, at)) {
            const char *callee = at.operation ? at.operation : "argmax";
            list[count++] = (PlanOutput){
                arena_format(graph->arena, "%s@%d:%d", callee, at.line, at.column), value};
        }
    }
    return count;
}
