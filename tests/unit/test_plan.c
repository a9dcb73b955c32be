#include "plan/plan.h"
#include "support/file.h"

#include <jansson.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define FIXTURE "tests/fixtures/format1/every_node.nflp"

#define CHOICES "tests/fixtures/format2/choices.nflp"

static Plan stored(const char *path) {
    Plan plan;
    Error error;
    if (!plan_read(&plan, path, &error)) {
        fail_msg("%s", error.text);
    }
    return plan;
}

static Plan fixture(void) {
    return stored(FIXTURE);
}

static char *written(const Plan *plan) {
    char *bytes = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&bytes, &size);
    Error error;
    assert_true(plan_write(plan, stream, &error));
    assert_int_equal(fclose(stream), 0);
    return bytes;
}

static Plan parsed(const char *text) {
    Plan plan;
    Error error;
    if (!plan_parse(&plan, text, strlen(text), &error)) {
        fail_msg("%s", error.text);
    }
    return plan;
}

static void assert_refused(const char *text, const char *cause) {
    Plan plan;
    Error error;
    assert_false(plan_parse(&plan, text, strlen(text), &error));
    assert_null(plan.nodes);
    if (strstr(error.text, cause) == NULL) {
        fail_msg("expected '%s' in '%s'", cause, error.text);
    }
}

static PlanNode *node_of_kind(const Plan *plan, PlanNodeKind kind) {
    int i = 0;
    while (i < plan->node_count && plan->nodes[i].kind != kind) {
        i++;
    }
    assert_true(i < plan->node_count);
    return &plan->nodes[i];
}

static void format_1_is_read(void **state) {
    (void)state;
    Plan plan = fixture();
    assert_int_equal(plan.horizon, 4);
    assert_string_equal(plan.integrator, "euler");
    assert_string_equal(plan.inputs[1].name, "θ");
    assert_true(plan.inputs[0].hi.mid == 1.0 / 3 && plan.inputs[0].hi.rad > 0);
    assert_int_equal(plan.param_count + plan.disturbance_count, 2);
    assert_int_equal(plan.specs[1].kind, SPEC_NEVER);
    assert_null(plan.sources[1].path);
    for (int kind = NODE_AFFINE; kind <= NODE_SELECT; kind++) {
        assert_non_null(node_of_kind(&plan, (PlanNodeKind)kind));
    }
    plan_clear(&plan);
}

static void awkward_content_reads_back_the_same(void **state) {
    (void)state;
    static const double numbers[] = {
        0.1 + 0.2, 0x1p-1074, -0x1.fffffffffffffp1023, 1e15, 0x1p63, 12345678901234568.0, -0.0};
    static const char *const names[] = {"caf\xe9.nfl", "a\", \"weights\": \"\\\n</script>"};
    Plan plan = fixture();
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        free(plan.sources[0].path);
        plan.sources[0].path = strdup(names[i % 2]);
        plan.conditions[0].compare.limit = numbers[i];
        plan.layers[plan.layer_count - 1].weights[1] = numbers[i];
        char *text = written(&plan);
        Plan again = parsed(text);
        assert_true(again.conditions[0].compare.limit == numbers[i]);
        assert_true(again.layers[plan.layer_count - 1].weights[1] == numbers[i]);
        assert_string_equal(again.sources[0].path, names[i % 2]);
        char *text_again = written(&again);
        assert_string_equal(text_again, text);
        free(text_again);
        free(text);
        plan_clear(&again);
    }
    plan_clear(&plan);
}

static void the_identity_ignores_only_sources_and_positions(void **state) {
    (void)state;
    Plan plan = fixture();
    plan.nodes[0].at.line++;
    plan.sources[0].digest++;
    for (int changed = 0; changed < 2; changed++) {
        plan.layers[0].bias[0] += changed;
        char *text = written(&plan);
        Plan again = parsed(text);
        assert_int_equal(again.identity != plan.identity, changed);
        free(text);
        plan_clear(&again);
    }
    plan_clear(&plan);
}

static void only_a_path_may_be_other_than_utf8(void **state) {
    (void)state;
    Plan plan = fixture();
    plan.sources[0].name[0] = '\xe9';
    char *text = written(&plan);
    assert_refused(text, "\"name\"");
    free(text);
    plan_clear(&plan);
}

static void layout_does_not_matter(void **state) {
    (void)state;
    Plan plan = fixture();
    json_t *root = json_load_file(FIXTURE, 0, NULL);
    size_t layouts[] = {JSON_COMPACT | JSON_SORT_KEYS, JSON_INDENT(8) | JSON_ENSURE_ASCII,
                        JSON_ESCAPE_SLASH};
    for (size_t i = 0; i < 3; i++) {
        char *dump = json_dumps(root, layouts[i]);
        char *text = NULL;
        assert_true(asprintf(&text, "\xef\xbb\xbf\r\n%s\r\n", dump) > 0);
        Plan again = parsed(text);
        assert_int_equal(again.identity, plan.identity);
        plan_clear(&again);
        free(text);
        free(dump);
    }
    json_decref(root);
    plan_clear(&plan);
}

// A change may go unreported only if it leaves the content as it was, as in a number's 17th digit.
static void any_damage_is_noticed(void **state) {
    (void)state;
    char *text = NULL;
    size_t size = 0;
    Error error;
    assert_true(file_read(FIXTURE, 1 << 20, &text, &size, &error));
    Plan plan = fixture();
    char *expected = written(&plan);
    plan_clear(&plan);
    for (size_t i = 0; i + 1 < size; i += 7) {
        assert_false(plan_parse(&plan, text, i, &error));
        text[i] ^= 1;
        if (plan_parse(&plan, text, size, &error)) {
            char *found = written(&plan);
            assert_string_equal(found, expected);
            free(found);
            plan_clear(&plan);
        }
        text[i] ^= 1;
    }
    strstr(text, "\"horizon\": 4")[11] = '5';
    assert_refused(text, "does not match its checksum; compile the model again");
    text[size / 2] = '\0';
    assert_refused(text, "cut off");
    free(expected);
    free(text);
}

static void other_files_are_named(void **state) {
    (void)state;
    assert_refused("{\"nfl\": \"plan\", \"format\": 3}", "format 3, which is newer");
    assert_refused("{\"format\": 1, \"sets\": []}", "a result file");
    assert_refused("state x = 1;", "not a plan");
    assert_refused(" \n", "empty");
    assert_refused("\xff\xfe{", "UTF-16");
    assert_refused("{\"nfl\": \"plan\", \"format\": 1}", "\"checksum\" is missing");
}

static void assert_invalid(Plan *plan, const char *cause) {
    Error error;
    assert_false(plan_validate(plan, &error));
    if (strstr(error.text, cause) == NULL) {
        fail_msg("expected '%s' in '%s'", cause, error.text);
    }
    plan_clear(plan);
    *plan = fixture();
}

#define BREAKS(change, cause) ((change), assert_invalid(&plan, cause))

static void every_promise_is_checked(void **state) {
    (void)state;
    Plan plan = fixture();
    BREAKS(plan.horizon = PLAN_MAX_HORIZON + 1, "horizon");
    BREAKS(plan.period = 0, "period");
    BREAKS(plan.inputs[1].lo.mid = 1, "range of 'θ'");
    BREAKS(plan.inputs[0].hi.rad = -1, "range of 'x'");
    BREAKS(plan.next[0] = plan.value_count, "next value");
    BREAKS(plan.value_count++, "the nodes define");
    BREAKS(plan.layers[0].weights[3] = NAN, "not finite");
    BREAKS(plan.nodes[1].first++, "node 1");
    BREAKS(plan.nodes[0].affine.terms[0].value = plan.nodes[0].first, "node 0");
    BREAKS(plan.nodes[0].affine.offset.mid = INFINITY, "node 0");
    BREAKS(plan.nodes[0].at.source = plan.source_count, "position");
    BREAKS(node_of_kind(&plan, NODE_DENSE)->dense.inputs[1] = -1, "operand");
    BREAKS(node_of_kind(&plan, NODE_ATOM)->atom.input++, "operand");
    BREAKS(node_of_kind(&plan, NODE_ATOM)->atom.function.parameter.mid = 1, "coefficient");
    BREAKS(node_of_kind(&plan, NODE_MIN)->pair.right = plan.value_count - 1, "operand");
    BREAKS(plan.conditions[1].compare.value = node_of_kind(&plan, NODE_SELECT)->first, "operand");
    BREAKS(plan.conditions[3].join.left = 3, "two earlier");
    BREAKS(plan.conditions[0].compare.limit = INFINITY, "condition 0");
    BREAKS(plan.conditions[0].compare.value = plan.next[0], "reads the disturbance 'gust'");
    BREAKS(plan.assumption = plan.condition_count, "assumption");
    BREAKS(plan.outputs[0].value = -1, "output 0");
    BREAKS(plan.specs[0].to = plan.horizon + 1, "within the horizon");
    BREAKS(plan.specs[0].condition = -1, "spec 0");
    BREAKS(plan.specs[0].text[1] = '\n', "spec 0");
    BREAKS(plan.nodes[0].at.line = 0, "position");
    BREAKS(plan.nodes[0].at.column = 0, "position");
    BREAKS(memcpy(plan.outputs[0].name, "x", 2), "'x' is used twice");
    BREAKS((memcpy(plan.specs[0].name, "s", 2), memcpy(plan.specs[2].name, "s", 2)), "used twice");
    plan_clear(&plan);
}

static void format_2_is_read_and_written_back(void **state) {
    (void)state;
    Plan plan = stored(CHOICES);
    for (int kind = NODE_ATAN2; kind <= NODE_LOOKUP; kind++) {
        assert_non_null(node_of_kind(&plan, (PlanNodeKind)kind));
    }
    assert_true(plan.inputs[0].has_start && plan.inputs[3].members[2].rad > 0);
    assert_string_equal(plan.actions[0].name, "action");
    char *text = written(&plan);
    Plan again = parsed(text);
    assert_int_equal(again.identity, plan.identity);
    strstr(text, "\"format\": 2")[10] = '1';
    assert_refused(text, "not that of format 1");
    free(text);
    plan_clear(&again);
    plan_clear(&plan);
}

// The change is to `plan`, which is read afresh.
#define BREAKS_CHOICES(change, cause)                                                              \
    (plan_clear(&plan), plan = stored(CHOICES), BREAKS(change, cause))

static void every_promise_of_format_2_is_checked(void **state) {
    (void)state;
    Plan plan = {0};
    BREAKS_CHOICES(plan.inputs[3].members[1].mid = 1, "members of 'gust'");
    BREAKS_CHOICES(plan.inputs[1].hi.mid = 3, "members of 'gear'");
    BREAKS_CHOICES(plan.inputs[1].member_count = 1, "members of 'gear'");
    BREAKS_CHOICES(plan.inputs[0].start = plan.value_count, "the start");
    BREAKS_CHOICES(plan.inputs[0].lo.mid = 0, "the start");
    BREAKS_CHOICES(plan.inputs[0].start = plan.next[0], "which is no param");
    BREAKS_CHOICES(node_of_kind(&plan, NODE_ARGMAX)->list.count = 0, "operand");
    BREAKS_CHOICES(node_of_kind(&plan, NODE_PICK)->list.count = 1, "operand");
    BREAKS_CHOICES(node_of_kind(&plan, NODE_PICK)->list.values[1] = plan.value_count - 1,
                   "operand");
    BREAKS_CHOICES(node_of_kind(&plan, NODE_MOD)->pair.right = -1, "operand");
    BREAKS_CHOICES(node_of_kind(&plan, NODE_LOOKUP)->lookup.table.points[1].x = 0, "operand");
    BREAKS_CHOICES(node_of_kind(&plan, NODE_LOOKUP)->lookup.table.doubt = -1, "operand");
    BREAKS_CHOICES(plan.actions[0].value = -1, "action 0");
    BREAKS_CHOICES(memcpy(plan.actions[0].name, "x", 2), "'x' is used twice");
    plan_clear(&plan);
}

static void conditions_are_limited_in_depth_and_size(void **state) {
    (void)state;
    Plan plan = fixture();
    for (int doubling = 0; doubling < 2; doubling++) {
        int first = plan.condition_count;
        plan.condition_count += doubling ? 17 : PLAN_MAX_CONDITION_DEPTH;
        PlanCondition *all = calloc((size_t)plan.condition_count, sizeof *all);
        memcpy(all, plan.conditions, (size_t)first * sizeof *all);
        free(plan.conditions);
        plan.conditions = all;
        for (int i = first; i < plan.condition_count; i++) {
            all[i] = (PlanCondition){CONDITION_AND, .join = {i - 1, doubling ? i - 1 : 0}};
        }
        assert_invalid(&plan, "a condition is deeper");
    }
    plan_clear(&plan);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(format_1_is_read),
        cmocka_unit_test(awkward_content_reads_back_the_same),
        cmocka_unit_test(the_identity_ignores_only_sources_and_positions),
        cmocka_unit_test(only_a_path_may_be_other_than_utf8),
        cmocka_unit_test(layout_does_not_matter),
        cmocka_unit_test(any_damage_is_noticed),
        cmocka_unit_test(other_files_are_named),
        cmocka_unit_test(every_promise_is_checked),
        cmocka_unit_test(format_2_is_read_and_written_back),
        cmocka_unit_test(every_promise_of_format_2_is_checked),
        cmocka_unit_test(conditions_are_limited_in_depth_and_size),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
