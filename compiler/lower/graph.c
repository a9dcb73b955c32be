#include "lower/graph.h"

#include "numeric/atom.h"

#include <string.h>

// A part of a hash key. It has no padding, so equal parts have equal bytes.
typedef struct {
    double mid;
    int id;
    int value;
} KeyPart;

static KeyPart key_part(Constant constant, int value) {
    return (KeyPart){constant.ball.mid, constant.id, value};
}

void graph_locate_operation(Graph *graph, Span span, const char *name) {
    Span blamed = diagnostic_blame(graph->arena->diagnostics, span);
    const char *written = blamed.source == span.source ? name : graph->call_name;
    graph->at = (PlanPosition){blamed.source->index, blamed.line, blamed.column, (char *)written};
}

void graph_locate(Graph *graph, Span span) {
    graph_locate_operation(graph, span, NULL);
}

void graph_foresee(const Graph *graph, long values) {
    if (values > PLAN_MAX_VALUES - graph->value_count) {
        diagnostic_fatal(graph->arena->diagnostics,
                         "the model is too large: with its functions, networks and substeps "
                         "expanded, one step computes more than %d values",
                         PLAN_MAX_VALUES);
    }
}

static int add(Graph *graph, GraphNode node) {
    graph_foresee(graph, node.plan.count);
    arena_spend(graph->arena, node.plan.count);
    node.plan.first = graph->value_count;
    node.plan.at = graph->at;
    GraphNode *stored = arena_alloc(graph->arena, 1, sizeof *stored);
    *stored = node;
    for (int i = 0; i < node.plan.count; i++) {
        graph->nodes = (GraphNode **)arena_grow(graph->arena, (void *)graph->nodes,
                                                graph->value_count, sizeof(GraphNode *));
        graph->nodes[graph->value_count++] = stored;
    }
    return node.plan.first;
}

// The first part of a key tells the kinds apart, by a negative number in place of a value.
static int *find(Graph *graph, PlanNodeKind kind, KeyPart *key, int parts) {
    key[0].value = -1 - (int)kind;
    return table_slot(&graph->node_table, graph->arena, key, (size_t)parts * sizeof *key);
}

static GraphNode model_node(PlanNodeKind kind, unsigned traits) {
    return (GraphNode){
        .plan = {.kind = kind, .count = 1}, .origin = ORIGIN_MODEL, .traits = traits};
}

int graph_input(Graph *graph, unsigned traits) {
    return add(graph, (GraphNode){.plan.count = 1, .origin = ORIGIN_INPUT, .traits = traits});
}

int graph_affine(Graph *graph, Linear sum) {
    arena_spend(graph->arena, sum.count);
    KeyPart *key = arena_alloc(graph->arena, sum.count + 1, sizeof *key);
    key[0] = key_part(sum.offset, 0);
    for (int i = 0; i < sum.count; i++) {
        key[i + 1] = key_part(sum.terms[i].weight, sum.terms[i].value);
    }
    int *value = find(graph, NODE_AFFINE, key, sum.count + 1);
    if (*value == TABLE_ABSENT) {
        GraphNode node = model_node(NODE_AFFINE, 0);
        PlanTerm *terms = arena_alloc(graph->arena, sum.count, sizeof *terms);
        for (int i = 0; i < sum.count; i++) {
            terms[i] = (PlanTerm){sum.terms[i].value, sum.terms[i].weight.ball};
            node.traits |= graph->nodes[terms[i].value]->traits;
        }
        node.plan.affine.terms = terms;
        node.plan.affine.term_count = sum.count;
        node.plan.affine.offset = sum.offset.ball;
        node.sum = sum;
        *value = add(graph, node);
    }
    return *value;
}

static unsigned atom_traits(Atom atom) {
    return atom_is_partial(&atom) ? TRAIT_PARTIAL : 0;
}

int graph_atom(Graph *graph, AtomKind kind, Constant parameter, int input) {
    KeyPart key[] = {key_part(parameter, 0), {.id = (int)kind, .value = input}};
    int *value = find(graph, NODE_ATOM, key, 2);
    if (*value == TABLE_ABSENT) {
        Atom atom = {kind, parameter.ball};
        GraphNode node = model_node(NODE_ATOM, graph->nodes[input]->traits | atom_traits(atom));
        node.plan.atom.function = atom;
        node.plan.atom.input = input;
        node.parameter = parameter;
        *value = add(graph, node);
    }
    return *value;
}

static bool is_nonzero_constant(const GraphNode *node) {
    return node->origin == ORIGIN_MODEL && node->plan.kind == NODE_AFFINE && node->sum.count == 0 &&
           constant_excludes_zero(node->sum.offset);
}

int graph_pair(Graph *graph, PlanNodeKind kind, int left, int right) {
    bool swaps = right < left && kind != NODE_ATAN2 && kind != NODE_MOD;
    int first = swaps ? right : left;
    int second = swaps ? left : right;
    KeyPart key[] = {{.id = first}, {.id = second}};
    int *value = find(graph, kind, key, 2);
    if (*value == TABLE_ABSENT) {
        GraphNode node = model_node(kind, graph->nodes[left]->traits | graph->nodes[right]->traits);
        if (kind == NODE_MOD && !is_nonzero_constant(graph->nodes[right])) {
            node.traits |= TRAIT_PARTIAL;
        }
        node.plan.pair.left = first;
        node.plan.pair.right = second;
        *value = add(graph, node);
    }
    return *value;
}

static int add_list(Graph *graph, PlanNodeKind kind, NodeOrigin origin, int *values, int count) {
    arena_spend(graph->arena, count);
    KeyPart *key = arena_alloc(graph->arena, count + 1, sizeof *key);
    key[0].id = (int)origin;
    for (int i = 0; i < count; i++) {
        key[i + 1].value = values[i];
    }
    int *value = find(graph, kind, key, count + 1);
    if (*value == TABLE_ABSENT) {
        GraphNode node = model_node(kind, kind == NODE_PICK ? TRAIT_PARTIAL : 0);
        for (int i = 0; i < count; i++) {
            node.traits |= graph->nodes[values[i]]->traits;
        }
        node.origin = origin;
        node.plan.list.values = values;
        node.plan.list.count = count;
        *value = add(graph, node);
    }
    return *value;
}

int graph_list(Graph *graph, PlanNodeKind kind, int *values, int count) {
    return add_list(graph, kind, ORIGIN_MODEL, values, count);
}

int graph_pick_output(Graph *graph, int *values, int count) {
    return add_list(graph, NODE_PICK, ORIGIN_NETWORK, values, count);
}

int graph_lookup(Graph *graph, const GraphTable *table, int input) {
    int count = table->plan.count;
    arena_spend(graph->arena, count);
    KeyPart *key = arena_alloc(graph->arena, 2 * count + 1, sizeof *key);
    key[0].id = input;
    for (int i = 0; i < count; i++) {
        key[1 + i] = key_part(table->xs[i].offset, 0);
        key[1 + count + i] = key_part(table->ys[i].offset, 0);
    }
    int *value = find(graph, NODE_LOOKUP, key, 2 * count + 1);
    if (*value == TABLE_ABSENT) {
        GraphNode node = model_node(NODE_LOOKUP, graph->nodes[input]->traits);
        node.plan.lookup.table = table->plan;
        node.plan.lookup.input = input;
        node.table = table;
        *value = add(graph, node);
    }
    return *value;
}

int graph_step(Graph *graph) {
    KeyPart key[] = {{0}};
    int *value = find(graph, NODE_STEP, key, 1);
    if (*value == TABLE_ABSENT) {
        *value = add(graph, model_node(NODE_STEP, 0));
    }
    return *value;
}

int graph_time(Graph *graph) {
    if (graph->time < 0) {
        GraphNode node = model_node(NODE_AFFINE, 0);
        node.plan.affine.terms = arena_alloc(graph->arena, 1, sizeof(PlanTerm));
        node.plan.affine.terms[0].value = graph_step(graph);
        node.plan.affine.term_count = 1;
        graph->time = add(graph, node);
        graph_set_period(graph, constant_exact(1));
    }
    return graph->time;
}

void graph_set_period(Graph *graph, Constant period) {
    if (graph->time < 0) {
        return;
    }
    GraphNode *node = graph->nodes[graph->time];
    Term *term = arena_alloc(graph->arena, 1, sizeof *term);
    *term = (Term){period, graph_step(graph)};
    node->sum = (Linear){.terms = term, .count = 1};
    node->plan.affine.terms[0].weight = period.ball;
}

int graph_select(Graph *graph, int condition, int then, int otherwise) {
    KeyPart key[] = {{.id = condition}, {.id = then, .value = otherwise}};
    int *value = find(graph, NODE_SELECT, key, 2);
    if (*value == TABLE_ABSENT) {
        GraphNode node = model_node(NODE_SELECT, graph->conditions[condition].traits |
                                                     graph->nodes[then]->traits |
                                                     graph->nodes[otherwise]->traits);
        node.plan.select.condition = condition;
        node.plan.select.then = then;
        node.plan.select.otherwise = otherwise;
        *value = add(graph, node);
    }
    return *value;
}

GraphNetwork graph_adopt(Graph *graph, Network *network, int id) {
    GraphNetwork adopted = {network, graph->layer_count, id};
    for (int i = 0; i < network->layer_count; i++) {
        graph->layers = (PlanLayer **)arena_grow(graph->arena, (void *)graph->layers,
                                                 graph->layer_count, sizeof(PlanLayer *));
        graph->layers[graph->layer_count++] = &network->layers[i];
    }
    return adopted;
}

void graph_renumber(PlanNode *node, int columns, const int *values) {
    switch (node->kind) {
    case NODE_AFFINE:
        for (int i = 0; i < node->affine.term_count; i++) {
            node->affine.terms[i].value = values[node->affine.terms[i].value];
        }
        break;
    case NODE_DENSE:
        for (int i = 0; i < columns; i++) {
            node->dense.inputs[i] = values[node->dense.inputs[i]];
        }
        break;
    case NODE_ATOM:
        node->atom.input = values[node->atom.input];
        break;
    case NODE_ARGMAX:
    case NODE_PICK:
        for (int i = 0; i < node->list.count; i++) {
            node->list.values[i] = values[node->list.values[i]];
        }
        break;
    case NODE_LOOKUP:
        node->lookup.input = values[node->lookup.input];
        break;
    case NODE_STEP:
        break;
    case NODE_SELECT:
        node->select.then = values[node->select.then];
        node->select.otherwise = values[node->select.otherwise];
        break;
    default:
        node->pair.left = values[node->pair.left];
        node->pair.right = values[node->pair.right];
    }
}

// An atom over several inputs needs them side by side, and an input that is passed straight to an
// output must still be held through the substeps.
static bool needs_own_inputs(const Network *network) {
    bool needed = false;
    for (int i = 0; i < network->node_count; i++) {
        const PlanNode *node = &network->nodes[i];
        needed |=
            node->kind == NODE_ATOM && node->count > 1 && node->atom.input < network->input_count;
    }
    for (int i = 0; i < network->output_count; i++) {
        needed |= network->outputs[i] < network->input_count;
        needed |= network->ranks[i].family != 0 && network->ranks[i].key < network->input_count;
    }
    return needed;
}

static int add_copy(Graph *graph, int value) {
    PlanTerm *term = arena_alloc(graph->arena, 1, sizeof *term);
    *term = (PlanTerm){value, {1, 0}};
    PlanNode copy = {.kind = NODE_AFFINE, .count = 1, .affine = {.terms = term, .term_count = 1}};
    return add(
        graph,
        (GraphNode){.plan = copy, .origin = ORIGIN_NETWORK, .traits = graph->nodes[value]->traits});
}

// No node of the model has the kind of this key.
int graph_hold(Graph *graph, int value) {
    KeyPart key[] = {{.id = value}};
    int *copy = find(graph, NODE_FLOW, key, 1);
    if (*copy == TABLE_ABSENT) {
        *copy = graph->nodes[value]->origin == ORIGIN_NETWORK ? value : add_copy(graph, value);
    }
    return *copy;
}

static void *duplicate(Graph *graph, const void *items, int count, size_t size) {
    arena_spend(graph->arena, count);
    void *copy = arena_alloc(graph->arena, count, size);
    return count ? memcpy(copy, items, (size_t)count * size) : copy;
}

// The condition of a network's select.
static int add_is_positive(Graph *graph, int value) {
    graph->conditions = arena_grow(graph->arena, graph->conditions, graph->condition_count,
                                   sizeof *graph->conditions);
    graph->conditions[graph->condition_count] = (GraphCondition){
        .plan = {.kind = CONDITION_GREATER, .compare = {value, 0}},
        .traits = graph->nodes[value]->traits,
        .depth = 1,
        .size = 1,
        .negation = TABLE_ABSENT,
    };
    return graph->condition_count++;
}

// Each call has families of its own. One is numbered by the place of its first member in `ranks`.
static void add_ranks(Graph *graph, const Network *network, const int *values) {
    Table families = {0};
    for (int i = 0; i < network->output_count; i++) {
        NetworkRank rank = network->ranks[i];
        if (rank.family == 0) {
            continue;
        }
        int *family = table_slot(&families, graph->arena, &rank.family, sizeof rank.family);
        *family = *family == TABLE_ABSENT ? graph->rank_count + 1 : *family;
        int output = values[network->outputs[i]];
        graph->ranks = arena_grow(graph->arena, graph->ranks, graph->rank_count, sizeof rank);
        graph->ranks[graph->rank_count] = (NetworkRank){*family, values[rank.key]};
        *table_slot(&graph->rank_table, graph->arena, &output, sizeof output) = graph->rank_count++;
    }
}

static int *instantiate(Graph *graph, GraphNetwork callee, const int *inputs) {
    const Network *network = callee.network;
    int *values = arena_alloc(graph->arena, network->value_count, sizeof *values);
    bool copy = needs_own_inputs(network);
    unsigned traits = 0;
    for (int i = 0; i < network->input_count; i++) {
        values[i] = copy ? add_copy(graph, inputs[i]) : inputs[i];
        traits |= graph->nodes[inputs[i]]->traits;
    }
    for (int i = 0; i < network->node_count; i++) {
        PlanNode node = network->nodes[i];
        int columns = 0;
        if (node.kind == NODE_AFFINE) {
            node.affine.terms =
                duplicate(graph, node.affine.terms, node.affine.term_count, sizeof(PlanTerm));
        } else if (node.kind == NODE_DENSE) {
            columns = network->layers[node.dense.layer].columns;
            node.dense.inputs = duplicate(graph, node.dense.inputs, columns, sizeof(int));
            node.dense.layer += callee.first_layer;
        } else if (node.kind == NODE_ATOM) {
            traits |= atom_traits(node.atom.function);
        } else if (plan_has_list(&node)) {
            node.list.values = duplicate(graph, node.list.values, node.list.count, sizeof(int));
            traits |= node.kind == NODE_PICK ? TRAIT_PARTIAL : 0;
        } else if (node.kind == NODE_MOD) {
            traits |= TRAIT_PARTIAL;
        } else if (node.kind == NODE_SELECT) {
            node.select.condition = add_is_positive(graph, values[node.select.condition]);
        }
        graph_renumber(&node, columns, values);
        int first =
            add(graph, (GraphNode){.plan = node, .origin = ORIGIN_NETWORK, .traits = traits});
        for (int j = 0; j < node.count; j++) {
            values[node.first + j] = first + j;
        }
    }
    add_ranks(graph, network, values);
    int *outputs = arena_alloc(graph->arena, network->output_count, sizeof *outputs);
    for (int i = 0; i < network->output_count; i++) {
        outputs[i] = values[network->outputs[i]];
    }
    return outputs;
}

const int *graph_call(Graph *graph, GraphNetwork callee, const int *inputs) {
    int count = callee.network->input_count;
    int *key = arena_alloc(graph->arena, count + 1, sizeof *key);
    memcpy(key, inputs, (size_t)count * sizeof *key);
    key[count] = callee.id;
    int *call =
        table_slot(&graph->call_table, graph->arena, key, (size_t)(count + 1) * sizeof *key);
    if (*call == TABLE_ABSENT) {
        graph->calls = (int **)arena_grow(graph->arena, (void *)graph->calls, graph->call_count,
                                          sizeof(int *));
        graph->calls[graph->call_count] = instantiate(graph, callee, inputs);
        *call = graph->call_count++;
    }
    return graph->calls[*call];
}

GraphUse graph_use_none(const Graph *graph) {
    return (GraphUse){arena_alloc(graph->arena, graph->value_count, sizeof(bool)),
                      arena_alloc(graph->arena, graph->condition_count, sizeof(bool))};
}

void graph_use_condition(const Graph *graph, GraphUse use, int condition) {
    if (use.conditions[condition]) {
        return;
    }
    use.conditions[condition] = true;
    const PlanCondition *plan = &graph->conditions[condition].plan;
    if (plan->kind < CONDITION_AND) {
        use.values[plan->compare.value] = true;
    } else {
        graph_use_condition(graph, use, plan->join.left);
        graph_use_condition(graph, use, plan->join.right);
    }
}

static void use_operands(const Graph *graph, GraphUse use, const PlanNode *node) {
    switch (node->kind) {
    case NODE_AFFINE:
        for (int i = 0; i < node->affine.term_count; i++) {
            use.values[node->affine.terms[i].value] = true;
        }
        break;
    case NODE_DENSE:
        for (int i = 0; i < graph->layers[node->dense.layer]->columns; i++) {
            use.values[node->dense.inputs[i]] = true;
        }
        break;
    case NODE_ATOM:
        memset(&use.values[node->atom.input], true, (size_t)node->count);
        break;
    case NODE_ARGMAX:
    case NODE_PICK:
        for (int i = 0; i < node->list.count; i++) {
            use.values[node->list.values[i]] = true;
        }
        break;
    case NODE_LOOKUP:
        use.values[node->lookup.input] = true;
        break;
    case NODE_STEP:
        break;
    case NODE_SELECT:
        graph_use_condition(graph, use, node->select.condition);
        use.values[node->select.then] = true;
        use.values[node->select.otherwise] = true;
        break;
    default:
        use.values[node->pair.left] = true;
        use.values[node->pair.right] = true;
    }
}

void graph_use_close(const Graph *graph, GraphUse use, bool into_networks) {
    for (int value = graph->value_count - 1; value >= 0; value--) {
        const GraphNode *node = graph->nodes[value];
        if (!use.values[value]) {
            continue;
        }
        // A node is kept or dropped whole.
        memset(&use.values[node->plan.first], true, (size_t)node->plan.count);
        if (node->origin == ORIGIN_MODEL || (node->origin == ORIGIN_NETWORK && into_networks)) {
            use_operands(graph, use, &node->plan);
        }
        value = node->plan.first;
    }
}
