#include "network_check.h"

#include "network/reader.h"

#include <stdlib.h>

static bool fits_a_plan(const Network *network, Error *error) {
    PlanInput inputs[PLAN_MAX_INPUTS];
    char names[PLAN_MAX_INPUTS][16];
    int next[PLAN_MAX_INPUTS];
    for (int i = 0; i < network->input_count; i++) {
        (void)snprintf(names[i], sizeof names[i], "x%d", i);
        inputs[i] = (PlanInput){.name = names[i]};
        next[i] = network->outputs[i % network->output_count];
    }
    PlanCondition *conditions = calloc((size_t)network->node_count + 1, sizeof *conditions);
    for (int i = 0; conditions != NULL && i < network->node_count; i++) {
        PlanNode *node = &network->nodes[i];
        node->at = (PlanPosition){.line = 1, .column = 1};
        if (node->kind == NODE_SELECT) {
            conditions[i].compare.value = node->select.condition;
            node->select.condition = i;
        }
    }
    PlanSource source = {.name = "model"};
    Plan plan = {.state_count = network->input_count,
                 .inputs = inputs,
                 .next = next,
                 .value_count = network->value_count,
                 .node_count = network->node_count,
                 .nodes = network->nodes,
                 .layer_count = network->layer_count,
                 .layers = network->layers,
                 .condition_count = network->node_count,
                 .conditions = conditions,
                 .assumption = -1,
                 .source_count = 1,
                 .sources = &source};
    bool valid = conditions != NULL && plan_validate(&plan, error);
    free(conditions);
    return valid;
}

void network_check(const char *name, const uint8_t *data, size_t size) {
    // A folder that does not exist, so that no external data is ever read.
    char path[64];
    (void)snprintf(path, sizeof path, "no-such-folder/%s", name);
    Network network;
    Error error = {{0}};
    NetworkOptions options = {.float32_accuracy = size % 4 == 1 ? 1e-6 : 0};
    bool ok = reader_parse(&network, path, (const char *)data, size, &options, &error)
                  ? network.input_count > PLAN_MAX_INPUTS || fits_a_plan(&network, &error)
                  : error.text[0] != '\0' && network.node_count == 0;
    if (!ok) {
        (void)fprintf(stderr, "%s\n", error.text);
        abort();
    }
    network_clear(&network);
}
