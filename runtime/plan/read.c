#include "plan/digest.h"
#include "plan/format.h"
#include "plan/plan.h"
#include "support/file.h"

#include <endian.h>
#include <jansson.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FILE_SIZE = 512 << 20 };

// After the first failure the getters return zeros, so that callers need check only before they
// use a number as a size or an index.
typedef struct {
    const char *bytes;
    size_t size;
    bool ok;
    Error *error;
} Reader;

static void expect(Reader *reader, bool holds, const char *key, const char *what) {
    if (reader->ok && !holds) {
        reader->ok = error_set(reader->error, "a field \"%s\" is missing or is not %s", key, what);
    }
}

static void *allocate(Reader *reader, size_t count, size_t size) {
    void *block = reader->ok ? calloc(count > 0 ? count : 1, size) : NULL;
    if (reader->ok && block == NULL) {
        reader->ok = error_set(reader->error, "out of memory");
    }
    return block;
}

static int as_int(Reader *reader, const json_t *json, const char *key) {
    json_int_t number = json_integer_value(json);
    expect(reader, json_is_integer(json) && number >= -1 && number <= INT_MAX, key, "an index");
    return reader->ok ? (int)number : 0;
}

static double as_real(Reader *reader, const json_t *json, const char *key) {
    expect(reader, json_is_number(json), key, "a number");
    return json_number_value(json);
}

static Ball as_ball(Reader *reader, const json_t *json, const char *key) {
    if (json_array_size(json) != 2) {
        return (Ball){as_real(reader, json, key), 0};
    }
    double mid = as_real(reader, json_array_get(json, 0), key);
    return (Ball){mid, as_real(reader, json_array_get(json, 1), key)};
}

static int get_int(Reader *reader, const json_t *object, const char *key) {
    return as_int(reader, json_object_get(object, key), key);
}

static Ball get_ball(Reader *reader, const json_t *object, const char *key) {
    return as_ball(reader, json_object_get(object, key), key);
}

// A flag that is false is left out.
static bool get_flag(Reader *reader, const json_t *object, const char *key) {
    const json_t *json = json_object_get(object, key);
    expect(reader, json == NULL || json_is_true(json), key, "true");
    return json != NULL;
}

static void get_position(Reader *reader, const json_t *object, PlanPosition *position) {
    const json_t *at = json_object_get(object, "at");
    position->source = as_int(reader, json_array_get(at, 0), "at");
    position->line = as_int(reader, json_array_get(at, 1), "at");
    position->column = as_int(reader, json_array_get(at, 2), "at");
}

static const json_t *get_list(Reader *reader, const json_t *object, const char *key, int *count) {
    const json_t *list = json_object_get(object, key);
    expect(reader, json_is_array(list), key, "a list");
    *count = reader->ok ? (int)json_array_size(list) : 0;
    return list;
}

static int get_word(Reader *reader, const json_t *object, const char *key,
                    const char *const *words) {
    const char *word = json_string_value(json_object_get(object, key));
    for (int i = 0; word != NULL && words[i] != NULL; i++) {
        if (strcmp(word, words[i]) == 0) {
            return i;
        }
    }
    expect(reader, false, key, "a known word");
    return 0;
}

static char *get_text(Reader *reader, const json_t *object, const char *key) {
    const json_t *json = json_object_get(object, key);
    if (json_is_null(json)) {
        return NULL;
    }
    bool encoded = json_is_object(json) && strcmp(key, "path") == 0; // all else is shown, so UTF-8
    json = encoded ? json_object_get(json, "bytes") : json;
    expect(reader, json_is_string(json), key, "text");
    size_t length = json_string_length(json);
    char *text = allocate(reader, length + 1, 1);
    if (text != NULL && encoded) {
        expect(reader, format_read_base64(json_string_value(json), length, text), key, "base64");
    } else if (text != NULL) {
        memcpy(text, json_string_value(json), length);
    }
    return text;
}

static uint64_t get_digest(Reader *reader, const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    bool valid = text != NULL && strspn(text, "0123456789abcdef") == 16 && text[16] == '\0';
    expect(reader, valid, key, "16 hexadecimal digits");
    return valid ? strtoull(text, NULL, 16) : 0;
}

// Turns the little-endian numbers at the start of the block into doubles, in place.
static void widen(double *numbers, size_t count, size_t width) {
    const char *bytes = (const char *)numbers;
    for (size_t i = count; i-- > 0;) {
        if (width == sizeof(float)) {
            uint32_t bits = 0;
            float number = 0;
            memcpy(&bits, bytes + i * width, sizeof bits);
            bits = le32toh(bits);
            memcpy(&number, &bits, sizeof number);
            numbers[i] = number;
        } else {
            uint64_t bits = 0;
            memcpy(&bits, bytes + i * width, sizeof bits);
            bits = le64toh(bits);
            memcpy(&numbers[i], &bits, sizeof bits);
        }
    }
}

// The field is a string, or the offset in the file of one that parse_json has lifted out.
static double *get_numbers(Reader *reader, const json_t *object, const char *key, size_t count,
                           size_t width) {
    const json_t *json = json_object_get(object, key);
    const char *text = json_string_value(json);
    size_t length = json_string_length(json);
    if (json_is_integer(json) && (size_t)json_integer_value(json) < reader->size) {
        size_t offset = (size_t)json_integer_value(json);
        text = reader->bytes + offset;
        const char *end = memchr(text, '"', reader->size - offset);
        length = end == NULL ? 0 : (size_t)(end - text);
    }
    expect(reader, text != NULL && format_base64_size(text, length) == count * width, key,
           "of the layer's size");
    double *numbers = allocate(reader, count, sizeof *numbers);
    if (numbers != NULL) {
        expect(reader, format_read_base64(text, length, numbers), key, "base64");
        widen(numbers, count, width);
    }
    return numbers;
}

static void read_layers(Reader *reader, const json_t *root, Plan *plan) {
    const json_t *list = get_list(reader, root, "layers", &plan->layer_count);
    plan->layers = allocate(reader, (size_t)plan->layer_count, sizeof *plan->layers);
    for (int i = 0; reader->ok && i < plan->layer_count; i++) {
        const json_t *json = json_array_get(list, (size_t)i);
        PlanLayer *layer = &plan->layers[i];
        layer->rows = get_int(reader, json, "rows");
        layer->columns = get_int(reader, json, "columns");
        int bits = get_int(reader, json, "bits");
        expect(reader, layer->rows > 0 && layer->rows <= PLAN_MAX_LAYER_SIZE, "rows", "a size");
        expect(reader, layer->columns > 0 && layer->columns <= PLAN_MAX_LAYER_SIZE, "columns",
               "a size");
        expect(reader, bits == 32 || bits == 64, "bits", "32 or 64");
        size_t rows = (size_t)layer->rows;
        size_t width = (size_t)bits / 8;
        layer->bias = get_numbers(reader, json, "bias", rows, width);
        layer->weights = get_numbers(reader, json, "weights", rows * (size_t)layer->columns, width);
    }
}

static void read_members(Reader *reader, const json_t *json, PlanInput *input) {
    const json_t *list = get_list(reader, json, "members", &input->member_count);
    input->members = allocate(reader, (size_t)input->member_count, sizeof(Ball));
    for (int i = 0; reader->ok && i < input->member_count; i++) {
        input->members[i] = as_ball(reader, json_array_get(list, (size_t)i), "members");
    }
}

static void read_inputs(Reader *reader, const json_t *root, Plan *plan) {
    const json_t *lists[3];
    lists[0] = get_list(reader, root, "states", &plan->state_count);
    lists[1] = get_list(reader, root, "params", &plan->param_count);
    lists[2] = get_list(reader, root, "disturbances", &plan->disturbance_count);
    plan->inputs = allocate(reader, (size_t)plan_input_count(plan), sizeof *plan->inputs);
    plan->next = allocate(reader, (size_t)plan->state_count, sizeof *plan->next);
    for (int group = 0; group < 3; group++) {
        for (size_t i = 0; reader->ok && i < json_array_size(lists[group]); i++) {
            const json_t *json = json_array_get(lists[group], i);
            expect(reader, get_int(reader, json, "value") == plan->value_count, "value",
                   "in order");
            PlanInput *input = &plan->inputs[plan->value_count++];
            input->name = get_text(reader, json, "name");
            input->lo = get_ball(reader, json, "lo");
            input->hi = get_ball(reader, json, "hi");
            if (json_object_get(json, "members") != NULL) {
                read_members(reader, json, input);
            }
            input->has_start = json_object_get(json, "start") != NULL;
            input->start = input->has_start ? get_int(reader, json, "start") : 0;
            input->continuous = group == 0 ? json_object_get(json, "der") != NULL
                                           : get_flag(reader, json, "varying");
            if (group == 0) {
                plan->next[i] = get_int(reader, json, input->continuous ? "der" : "next");
            }
        }
    }
}

static void read_affine(Reader *reader, const json_t *json, PlanNode *node) {
    const json_t *list = get_list(reader, json, "terms", &node->affine.term_count);
    node->affine.terms = allocate(reader, (size_t)node->affine.term_count, sizeof(PlanTerm));
    for (int i = 0; reader->ok && i < node->affine.term_count; i++) {
        const json_t *term = json_array_get(list, (size_t)i);
        node->affine.terms[i].value = as_int(reader, json_array_get(term, 0), "terms");
        node->affine.terms[i].weight = as_ball(reader, json_array_get(term, 1), "terms");
    }
    node->affine.offset = get_ball(reader, json, "offset");
}

static void read_dense(Reader *reader, const json_t *json, const Plan *plan, PlanNode *node) {
    int columns = 0;
    const json_t *list = get_list(reader, json, "inputs", &columns);
    int layer = get_int(reader, json, "layer");
    expect(reader, layer >= 0 && layer < plan->layer_count, "layer", "a layer");
    if (!reader->ok) {
        return;
    }
    expect(reader, columns == plan->layers[layer].columns, "inputs", "of the layer's size");
    node->count = plan->layers[layer].rows;
    node->dense.layer = layer;
    node->dense.inputs = allocate(reader, (size_t)columns, sizeof(int));
    for (int i = 0; reader->ok && i < columns; i++) {
        node->dense.inputs[i] = as_int(reader, json_array_get(list, (size_t)i), "inputs");
    }
}

static void read_list(Reader *reader, const json_t *json, PlanNode *node) {
    const json_t *list = get_list(reader, json, "operands", &node->list.count);
    node->list.values = allocate(reader, (size_t)node->list.count, sizeof(int));
    for (int i = 0; reader->ok && i < node->list.count; i++) {
        node->list.values[i] = as_int(reader, json_array_get(list, (size_t)i), "operands");
    }
}

static void read_table(Reader *reader, const json_t *json, PlanTable *table) {
    const json_t *list = get_list(reader, json, "points", &table->count);
    table->points = allocate(reader, (size_t)table->count, sizeof(PlanPoint));
    for (int i = 0; reader->ok && i < table->count; i++) {
        const json_t *point = json_array_get(list, (size_t)i);
        table->points[i].x = as_real(reader, json_array_get(point, 0), "points");
        table->points[i].y = as_real(reader, json_array_get(point, 1), "points");
    }
    table->doubt = as_real(reader, json_object_get(json, "doubt"), "doubt");
}

static void read_node(Reader *reader, const json_t *json, const Plan *plan, PlanNode *node) {
    node->kind = (PlanNodeKind)get_word(reader, json, "op", format_nodes);
    node->first = get_int(reader, json, "value");
    node->count = 1;
    node->held = get_flag(reader, json, "held");
    get_position(reader, json, &node->at);
    if (json_object_get(json, "written") != NULL) {
        node->at.operation = get_text(reader, json, "written");
    }
    switch (node->kind) {
    case NODE_AFFINE:
        read_affine(reader, json, node);
        break;
    case NODE_DENSE:
        read_dense(reader, json, plan, node);
        break;
    case NODE_ATOM:
        node->atom.function.kind = (AtomKind)get_word(reader, json, "function", format_atoms);
        if (json_object_get(json, "parameter") != NULL) {
            node->atom.function.parameter = get_ball(reader, json, "parameter");
        }
        node->atom.input = get_int(reader, json, "input");
        node->count = get_int(reader, json, "count");
        break;
    case NODE_PRODUCT:
    case NODE_MIN:
    case NODE_MAX:
    case NODE_ATAN2:
    case NODE_MOD:
        node->pair.left = get_int(reader, json, "left");
        node->pair.right = get_int(reader, json, "right");
        break;
    case NODE_ARGMAX:
    case NODE_PICK:
        read_list(reader, json, node);
        break;
    case NODE_LOOKUP:
        node->lookup.input = get_int(reader, json, "input");
        read_table(reader, json, &node->lookup.table);
        break;
    case NODE_STEP:
    case NODE_FLOW:
        break;
    case NODE_SELECT:
        node->select.condition = get_int(reader, json, "condition");
        node->select.then = get_int(reader, json, "then");
        node->select.otherwise = get_int(reader, json, "else");
        break;
    }
}

static void read_nodes(Reader *reader, const json_t *root, Plan *plan) {
    const json_t *list = get_list(reader, root, "nodes", &plan->node_count);
    plan->nodes = allocate(reader, (size_t)plan->node_count, sizeof *plan->nodes);
    for (int i = 0; reader->ok && i < plan->node_count; i++) {
        PlanNode *node = &plan->nodes[i];
        read_node(reader, json_array_get(list, (size_t)i), plan, node);
        expect(reader, node->count > 0 && node->count <= INT_MAX - plan->value_count, "count",
               "a size");
        plan->value_count += reader->ok ? node->count : 0;
    }
}

static void read_conditions(Reader *reader, const json_t *root, Plan *plan) {
    const json_t *list = get_list(reader, root, "conditions", &plan->condition_count);
    plan->conditions = allocate(reader, (size_t)plan->condition_count, sizeof *plan->conditions);
    for (int i = 0; reader->ok && i < plan->condition_count; i++) {
        const json_t *json = json_array_get(list, (size_t)i);
        PlanCondition *condition = &plan->conditions[i];
        condition->kind = (PlanConditionKind)get_word(reader, json, "op", format_conditions);
        if (plan_is_join(condition)) {
            condition->join.left = get_int(reader, json, "left");
            condition->join.right = get_int(reader, json, "right");
        } else {
            condition->compare.value = get_int(reader, json, "value");
            condition->compare.limit = as_real(reader, json_object_get(json, "limit"), "limit");
        }
    }
}

static PlanOutput *read_named(Reader *reader, const json_t *root, const char *key, int *count) {
    const json_t *list = get_list(reader, root, key, count);
    PlanOutput *named = allocate(reader, (size_t)*count, sizeof *named);
    for (int i = 0; reader->ok && i < *count; i++) {
        const json_t *json = json_array_get(list, (size_t)i);
        named[i].name = get_text(reader, json, "name");
        named[i].value = get_int(reader, json, "value");
    }
    return named;
}

static void read_queries(Reader *reader, const json_t *root, Plan *plan) {
    plan->assumption = get_int(reader, root, "assumption");
    plan->outputs = read_named(reader, root, "outputs", &plan->output_count);
    if (json_object_get(root, "actions") != NULL) {
        plan->actions = read_named(reader, root, "actions", &plan->action_count);
    }
    const json_t *list = get_list(reader, root, "specs", &plan->spec_count);
    plan->specs = allocate(reader, (size_t)plan->spec_count, sizeof *plan->specs);
    for (int i = 0; reader->ok && i < plan->spec_count; i++) {
        const json_t *json = json_array_get(list, (size_t)i);
        PlanSpec *spec = &plan->specs[i];
        spec->name = get_text(reader, json, "name");
        spec->text = get_text(reader, json, "text");
        spec->kind = (PlanSpecKind)get_word(reader, json, "kind", format_specs);
        spec->from = get_int(reader, json, "from");
        spec->to = get_int(reader, json, "to");
        spec->condition = get_int(reader, json, "condition");
        spec->is_open = get_flag(reader, json, "open");
        spec->settles = get_flag(reader, json, "settles");
        if (json_object_get(json, "from_part") != NULL) {
            spec->from_part = get_ball(reader, json, "from_part");
        }
        if (json_object_get(json, "to_part") != NULL) {
            spec->to_part = get_ball(reader, json, "to_part");
        }
    }
}

static void read_sources(Reader *reader, const json_t *root, Plan *plan) {
    const json_t *list = get_list(reader, root, "sources", &plan->source_count);
    plan->sources = allocate(reader, (size_t)plan->source_count, sizeof *plan->sources);
    for (int i = 0; reader->ok && i < plan->source_count; i++) {
        const json_t *json = json_array_get(list, (size_t)i);
        plan->sources[i].name = get_text(reader, json, "name");
        plan->sources[i].path = get_text(reader, json, "path");
        plan->sources[i].digest = get_digest(reader, json, "digest");
    }
}

static void read_flow(Reader *reader, const json_t *root, Plan *plan) {
    const json_t *json = json_object_get(root, "flow");
    PlanFlow *flow = json != NULL ? allocate(reader, 1, sizeof *flow) : NULL;
    if (flow != NULL) {
        plan->flow = flow;
        flow->period_radius =
            as_real(reader, json_object_get(json, "period_radius"), "period_radius");
        flow->clock = get_int(reader, json, "clock");
        flow->held = get_text(reader, json, "held");
        get_position(reader, json, &flow->at);
    }
}

static bool read_plan(Reader *reader, const json_t *root, Plan *plan) {
    int format = get_int(reader, root, "format");
    expect(reader, format >= 1, "format", "a version");
    uint64_t checksum = get_digest(reader, root, "checksum");
    plan->horizon = get_int(reader, root, "horizon");
    plan->forever = get_flag(reader, root, "forever");
    plan->integrator = get_text(reader, root, "integrator");
    plan->period = as_real(reader, json_object_get(root, "period"), "period");
    read_flow(reader, root, plan);
    read_inputs(reader, root, plan);
    read_layers(reader, root, plan);
    read_nodes(reader, root, plan);
    read_conditions(reader, root, plan);
    read_queries(reader, root, plan);
    read_sources(reader, root, plan);
    if (!reader->ok || !plan_validate(plan, reader->error)) {
        return false;
    }
    if (format != plan_format(plan)) {
        return error_set(reader->error, "its content is not that of format %d", format);
    }
    plan->identity = digest_identity(plan);
    return digest_checksum(plan, plan->identity) == checksum ||
           error_set(reader->error, "its content does not match its checksum");
}

// Weights are nearly all of a plan, and jansson takes far longer to scan a string than base64 takes
// to decode it. So it parses a copy in which each string of weights is replaced by its offset.
// Weights that another tool has laid out differently are left in, and are merely slower.
static json_t *parse_json(const char *bytes, size_t size, Error *error) {
    static const char key[] = "\"weights\": \"";
    enum { KEY_LENGTH = sizeof key - 1, ROOM = 24 };
    char *copy = malloc(size + 1);
    if (copy == NULL) {
        error_set(error, "out of memory");
        return NULL;
    }
    size_t length = 0;
    const char *end = bytes + size;
    for (const char *next = bytes; next < end;) {
        const char *found = memmem(next, (size_t)(end - next), key, KEY_LENGTH);
        const char *start = found == NULL ? end : found + KEY_LENGTH;
        memcpy(copy + length, next, (size_t)(start - next));
        length += (size_t)(start - next);
        next = start;
        const char *close = memchr(start, '"', (size_t)(end - start));
        if (close != NULL && close - start >= ROOM &&
            memchr(start, '\\', (size_t)(close - start)) == NULL) {
            length--; // the opening quote
            length += (size_t)snprintf(copy + length, ROOM, "%td", start - bytes);
            next = close + 1;
        }
    }
    json_error_t syntax;
    json_t *root = json_loadb(copy, length, JSON_REJECT_DUPLICATES, &syntax);
    free(copy);
    if (root == NULL && json_error_code(&syntax) == json_error_premature_end_of_input) {
        error_set(error, "it is cut off at line %d", syntax.line);
    } else if (root == NULL) {
        error_set(error, "line %d is not JSON", syntax.line);
    }
    return root;
}

static bool damaged(Error *error) {
    Error cause = *error;
    return error_set(error, "the plan is damaged: %s; compile the model again with nflc",
                     cause.text);
}

static bool check_kind(const json_t *root, Error *error) {
    const char *kind = json_string_value(json_object_get(root, "nfl"));
    if (kind == NULL || strcmp(kind, "plan") != 0) {
        bool result = json_object_get(root, "sets") != NULL;
        return error_set(error, "this is %s; nflc makes a plan (.nflp) from a model",
                         result ? "a result file, not a plan" : "not a plan, or is damaged");
    }
    json_int_t format = json_integer_value(json_object_get(root, "format"));
    return format <= PLAN_FORMAT ||
           error_set(error,
                     "the plan has format %lld, which is newer than this version reads (format %d);"
                     " upgrade NFL, or compile the model again with this version's nflc",
                     format, PLAN_FORMAT);
}

bool plan_parse(Plan *plan, const char *bytes, size_t size, Error *error) {
    *plan = (Plan){0};
    if (size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0) {
        bytes += 3;
        size -= 3;
    }
    size_t blank = 0;
    while (blank < size && bytes[blank] != '\0' && strchr(" \t\r\n", bytes[blank]) != NULL) {
        blank++;
    }
    if (blank == size) {
        error_set(error, "it is empty");
        return damaged(error);
    }
    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0)) {
        error_set(error, "it was saved again as UTF-16");
        return damaged(error);
    }
    if (bytes[blank] != '{') {
        return check_kind(NULL, error);
    }
    json_t *root = parse_json(bytes, size, error);
    if (root == NULL) {
        return damaged(error);
    }
    Reader reader = {bytes, size, true, error};
    bool ok = check_kind(root, error) && (read_plan(&reader, root, plan) || damaged(error));
    json_decref(root);
    if (!ok) {
        plan_clear(plan);
    }
    return ok;
}

bool plan_read(Plan *plan, const char *path, Error *error) {
    *plan = (Plan){0};
    char *bytes = NULL;
    size_t size = 0;
    if (!file_read(path, MAX_FILE_SIZE, &bytes, &size, error)) {
        return false;
    }
    Error cause;
    bool ok =
        plan_parse(plan, bytes, size, &cause) || error_set(error, "%.500s: %s", path, cause.text);
    free(bytes);
    return ok;
}
