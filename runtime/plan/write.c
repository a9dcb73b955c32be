// Jansson lays a document out either all on one line or one number to a line, and prints 0.1 with
// 17 digits. People read plans, so the layout and the numbers are written here, and strings by it.
#include "plan/digest.h"
#include "plan/format.h"
#include "plan/plan.h"

#include <endian.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <jansson.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

typedef void EntryWriter(FILE *stream, const Plan *plan, int index);

// A failed write stays on record in the stream, where file_commit finds it.
__attribute__((format(printf, 2, 3))) static void put(FILE *stream, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(stream, format, arguments);
    va_end(arguments);
}

static void put_real(FILE *stream, const char *prefix, double number) {
    char text[32];
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        (void)snprintf(text, sizeof text, "%.*g", digits, number + 0.0);
        if (strtod(text, NULL) == number) {
            break;
        }
    }
    put(stream, "%s%s", prefix, text);
}

static void put_ball(FILE *stream, const char *prefix, Ball ball) {
    if (ball.rad == 0) {
        put_real(stream, prefix, ball.mid);
        return;
    }
    put(stream, "%s", prefix);
    put_real(stream, "[", ball.mid);
    put_real(stream, ", ", ball.rad);
    put(stream, "]");
}

// A file name need not be UTF-8, and then no JSON string can hold it.
static void put_text(FILE *stream, const char *prefix, const char *text) {
    put(stream, "%s", prefix);
    json_t *string = text == NULL ? json_null() : json_string(text);
    if (string != NULL) {
        (void)json_dumpf(string, stream, JSON_ENCODE_ANY);
        json_decref(string);
    } else if (text != NULL) {
        put(stream, "{\"bytes\": \"");
        format_write_base64(stream, text, strlen(text));
        put(stream, "\"}");
    }
}

static void put_indices(FILE *stream, const char *key, const int *indices, int count) {
    put(stream, ", \"%s\": [", key);
    for (int i = 0; i < count; i++) {
        put(stream, "%s%d", i > 0 ? ", " : "", indices[i]);
    }
    put(stream, "]");
}

static void put_balls(FILE *stream, const char *key, const Ball *balls, int count) {
    put(stream, ", \"%s\": [", key);
    for (int i = 0; i < count; i++) {
        put_ball(stream, i > 0 ? ", " : "", balls[i]);
    }
    put(stream, "]");
}

static void put_input(FILE *stream, const Plan *plan, int index) {
    put(stream, "\"value\": %d", index);
    put_text(stream, ", \"name\": ", plan->inputs[index].name);
    put_ball(stream, ", \"lo\": ", plan->inputs[index].lo);
    put_ball(stream, ", \"hi\": ", plan->inputs[index].hi);
    if (plan->inputs[index].member_count > 0) {
        put_balls(stream, "members", plan->inputs[index].members, plan->inputs[index].member_count);
    }
    if (plan->inputs[index].has_start) {
        put(stream, ", \"start\": %d", plan->inputs[index].start);
    }
    if (index < plan->state_count) {
        put(stream, ", \"%s\": %d", plan->inputs[index].continuous ? "der" : "next",
            plan->next[index]);
    } else if (plan->inputs[index].continuous) {
        put(stream, ", \"varying\": true");
    }
}

static void put_table(FILE *stream, const PlanTable *table) {
    put(stream, ", \"points\": [");
    for (int i = 0; i < table->count; i++) {
        put_real(stream, i > 0 ? ", [" : "[", table->points[i].x);
        put_real(stream, ", ", table->points[i].y);
        put(stream, "]");
    }
    put_real(stream, "], \"doubt\": ", table->doubt);
}

static void put_node(FILE *stream, const Plan *plan, int index) {
    const PlanNode *node = &plan->nodes[index];
    put(stream, "\"value\": %d, \"op\": \"%s\"", node->first, format_nodes[node->kind]);
    switch (node->kind) {
    case NODE_AFFINE:
        put(stream, ", \"terms\": [");
        for (int i = 0; i < node->affine.term_count; i++) {
            put(stream, "%s[%d", i > 0 ? ", " : "", node->affine.terms[i].value);
            put_ball(stream, ", ", node->affine.terms[i].weight);
            put(stream, "]");
        }
        put_ball(stream, "], \"offset\": ", node->affine.offset);
        break;
    case NODE_DENSE:
        put(stream, ", \"layer\": %d", node->dense.layer);
        put_indices(stream, "inputs", node->dense.inputs, plan->layers[node->dense.layer].columns);
        break;
    case NODE_ATOM:
        put(stream, ", \"function\": \"%s\"", plan_atom_name(node->atom.function.kind));
        if (node->atom.function.parameter.mid != 0 || node->atom.function.parameter.rad != 0) {
            put_ball(stream, ", \"parameter\": ", node->atom.function.parameter);
        }
        put(stream, ", \"input\": %d, \"count\": %d", node->atom.input, node->count);
        break;
    case NODE_PRODUCT:
    case NODE_MIN:
    case NODE_MAX:
    case NODE_ATAN2:
    case NODE_MOD:
        put(stream, ", \"left\": %d, \"right\": %d", node->pair.left, node->pair.right);
        break;
    case NODE_ARGMAX:
    case NODE_PICK:
        put_indices(stream, "operands", node->list.values, node->list.count);
        break;
    case NODE_LOOKUP:
        put(stream, ", \"input\": %d", node->lookup.input);
        put_table(stream, &node->lookup.table);
        break;
    case NODE_STEP:
    case NODE_FLOW:
        break;
    case NODE_SELECT:
        put(stream, ", \"condition\": %d, \"then\": %d, \"else\": %d", node->select.condition,
            node->select.then, node->select.otherwise);
        break;
    }
    put(stream, "%s", node->held ? ", \"held\": true" : "");
    put(stream, ", \"at\": [%d, %d, %d]", node->at.source, node->at.line, node->at.column);
    if (node->at.operation != NULL) {
        put_text(stream, ", \"written\": ", node->at.operation);
    }
}

static void put_condition(FILE *stream, const Plan *plan, int index) {
    const PlanCondition *condition = &plan->conditions[index];
    put(stream, "\"op\": \"%s\"", format_conditions[condition->kind]);
    if (plan_is_join(condition)) {
        put(stream, ", \"left\": %d, \"right\": %d", condition->join.left, condition->join.right);
    } else {
        put(stream, ", \"value\": %d", condition->compare.value);
        put_real(stream, ", \"limit\": ", condition->compare.limit);
    }
}

static void put_named(FILE *stream, const PlanOutput *output) {
    put_text(stream, "\"name\": ", output->name);
    put(stream, ", \"value\": %d", output->value);
}

static void put_output(FILE *stream, const Plan *plan, int index) {
    put_named(stream, &plan->outputs[index]);
}

static void put_action(FILE *stream, const Plan *plan, int index) {
    put_named(stream, &plan->actions[index]);
}

static void put_spec(FILE *stream, const Plan *plan, int index) {
    const PlanSpec *spec = &plan->specs[index];
    put_text(stream, "\"name\": ", spec->name);
    put(stream, ", \"kind\": \"%s\", \"from\": %d, \"to\": %d, \"condition\": %d",
        format_specs[spec->kind], spec->from, spec->to, spec->condition);
    if (spec->from_part.mid > 0) {
        put_ball(stream, ", \"from_part\": ", spec->from_part);
    }
    if (spec->to_part.mid > 0) {
        put_ball(stream, ", \"to_part\": ", spec->to_part);
    }
    put(stream, "%s", spec->is_open ? ", \"open\": true" : "");
    put(stream, "%s", spec->settles ? ", \"settles\": true" : "");
    put_text(stream, ", \"text\": ", spec->text);
}

static void put_source(FILE *stream, const Plan *plan, int index) {
    put_text(stream, "\"name\": ", plan->sources[index].name);
    put_text(stream, ", \"path\": ", plan->sources[index].path);
    put(stream, ", \"digest\": \"%016" PRIx64 "\"", plan->sources[index].digest);
}

static bool all_floats(const double *numbers, int count) {
    for (int i = 0; i < count; i++) {
        if (fabs(numbers[i]) > FLT_MAX || (double)(float)numbers[i] != numbers[i]) {
            return false;
        }
    }
    return true;
}

static void put_numbers(FILE *stream, const char *key, const double *numbers, int count,
                        bool single) {
    enum { BATCH = 3 }; // so that only the last piece of base64 has padding
    put(stream, ", \"%s\": \"", key);
    for (int start = 0; start < count; start += BATCH) {
        uint32_t narrow[BATCH];
        uint64_t wide[BATCH];
        size_t size = 0;
        for (int i = start; i < count && size < BATCH; i++, size++) {
            float number = single ? (float)numbers[i] : 0;
            memcpy(&narrow[size], &number, sizeof number);
            narrow[size] = htole32(narrow[size]);
            memcpy(&wide[size], &numbers[i], sizeof *numbers);
            wide[size] = htole64(wide[size]);
        }
        if (single) {
            format_write_base64(stream, narrow, size * sizeof *narrow);
        } else {
            format_write_base64(stream, wide, size * sizeof *wide);
        }
    }
    put(stream, "\"");
}

static void put_layer(FILE *stream, const Plan *plan, int index) {
    const PlanLayer *layer = &plan->layers[index];
    int count = layer->rows * layer->columns;
    bool single = all_floats(layer->weights, count) && all_floats(layer->bias, layer->rows);
    put(stream, "\"rows\": %d, \"columns\": %d, \"bits\": %d", layer->rows, layer->columns,
        single ? 32 : 64);
    put_numbers(stream, "bias", layer->bias, layer->rows, single);
    put_numbers(stream, "weights", layer->weights, count, single);
}

static void put_list(FILE *stream, const Plan *plan, const char *key, EntryWriter *put_entry,
                     int from, int to) {
    put(stream, ",\n  \"%s\": [", key);
    for (int i = from; i < to; i++) {
        put(stream, "%s\n    {", i > from ? "," : "");
        put_entry(stream, plan, i);
        put(stream, "}");
    }
    put(stream, "%s]", to > from ? "\n  " : "");
}

static void put_flow(FILE *stream, const PlanFlow *flow) {
    put_real(stream, ",\n  \"flow\": {\"period_radius\": ", flow->period_radius);
    put(stream, ", \"clock\": %d", flow->clock);
    put_text(stream, ", \"held\": ", flow->held);
    put(stream, ", \"at\": [%d, %d, %d]}", flow->at.source, flow->at.line, flow->at.column);
}

static void put_plan(FILE *stream, const Plan *plan) {
    put(stream, "{\n  \"nfl\": \"plan\",\n  \"format\": %d", plan_format(plan));
    put(stream, ",\n  \"checksum\": \"%016" PRIx64 "\"",
        digest_checksum(plan, digest_identity(plan)));
    put(stream, ",\n  \"horizon\": %d", plan->horizon);
    put(stream, "%s", plan->forever ? ",\n  \"forever\": true" : "");
    put_text(stream, ",\n  \"integrator\": ", plan->integrator);
    put_real(stream, ",\n  \"period\": ", plan->period);
    if (plan->flow != NULL) {
        put_flow(stream, plan->flow);
    }
    int fixed = plan->state_count + plan->param_count;
    put_list(stream, plan, "states", put_input, 0, plan->state_count);
    put_list(stream, plan, "params", put_input, plan->state_count, fixed);
    put_list(stream, plan, "disturbances", put_input, fixed, plan_input_count(plan));
    put_list(stream, plan, "nodes", put_node, 0, plan->node_count);
    put_list(stream, plan, "conditions", put_condition, 0, plan->condition_count);
    put(stream, ",\n  \"assumption\": %d", plan->assumption);
    put_list(stream, plan, "outputs", put_output, 0, plan->output_count);
    if (plan->action_count > 0) {
        put_list(stream, plan, "actions", put_action, 0, plan->action_count);
    }
    put_list(stream, plan, "specs", put_spec, 0, plan->spec_count);
    put_list(stream, plan, "sources", put_source, 0, plan->source_count);
    put_list(stream, plan, "layers", put_layer, 0, plan->layer_count);
    put(stream, "\n}\n");
}

bool plan_write(const Plan *plan, FILE *stream, Error *error) {
    if (!plan_validate(plan, error)) {
        return false;
    }
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (plain == (locale_t)0) {
        return error_set(error, "out of memory");
    }
    locale_t before = uselocale(plain);
    put_plan(stream, plan);
    uselocale(before);
    freelocale(plain);
    return (fflush(stream) == 0 && !ferror(stream)) ||
           error_set(error, "cannot write the plan: %s", strerror(errno));
}
