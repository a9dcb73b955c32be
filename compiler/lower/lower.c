#include "lower/lower.h"

#include "lower/action.h"
#include "lower/clause.h"
#include "lower/evaluate.h"
#include "lower/held.h"
#include "lower/integrate.h"
#include "lower/range.h"
#include "lower/timing.h"
#include "syntax/parse.h"

#include <string.h>

typedef struct {
    Model *model;
    Graph *graph;
    Arena *arena;
    Diagnostics *diagnostics;
    Loader *loader;
    Evaluator evaluator;
    GraphNetwork networks[LIMIT_FILES]; // by the index of the source
    Timing timing;
    const Statement *horizon;
    const Statement *first_der;
    int *assumptions;
    int assumption_count;
    bool has_state;
    bool lost_update; // an update is in error, so one that seems to be missing may not be
} Lowering;

// Where a name that was not declared, such as `_`, leaves its value.
static Binding *binding_of(Lowering *lowering, const Expr *name) {
    return name->symbol ? &lowering->evaluator.bindings[name->symbol->index]
                        : arena_alloc(lowering->arena, 1, sizeof(Binding));
}

static char *entry_name(Lowering *lowering, const Expr *name, bool is_vector, int entry) {
    return is_vector ? arena_format(lowering->arena, "%s[%d]", name->text, entry + 1)
                     : arena_format(lowering->arena, "%s", name->text);
}

static void lower_const(Lowering *lowering, const Statement *statement) {
    lowering->graph->pool.in_doubles = true;
    Value value = evaluate(&lowering->evaluator, statement->value);
    lowering->graph->pool.in_doubles = false;
    // An 'if' over a vector leaves its undefined entries to the runtime, which a const cannot.
    for (int i = 0; i < value_size(value); i++) {
        if (value.kind == VALUE_NUMBERS ? !linear_is_constant(value.numbers[i])
                                        : value.conditions[i] >= 0) {
            diagnostic_error(lowering->diagnostics, statement->value->span,
                             "this constant is undefined");
            return;
        }
    }
    binding_of(lowering, statement->name)->value = value;
}

static void lower_input(Lowering *lowering, const Statement *statement) {
    static const unsigned TRAITS[] = {
        [STATEMENT_STATE] = TRAIT_MOVING, [STATEMENT_DISTURBANCE] = TRAIT_NOISY};
    Model *model = lowering->model;
    lowering->has_state |= statement->kind == STATEMENT_STATE;
    int size = 1;
    if (statement->count && !evaluate_count(&lowering->evaluator, statement->count, "the size", 1,
                                            PLAN_MAX_INPUTS, &size)) {
        return;
    }
    if (size > PLAN_MAX_INPUTS - model->input_count) {
        diagnostic_fatal(lowering->diagnostics,
                         "a model may have at most %d states, params and disturbances together",
                         PLAN_MAX_INPUTS);
    }
    Binding *binding = binding_of(lowering, statement->name);
    binding->first_input = model->input_count;
    binding->value = value_new(lowering->graph, VALUE_NUMBERS, size, 1);
    for (int i = 0; i < size; i++) {
        int value = graph_input(lowering->graph, TRAITS[statement->kind]);
        binding->value.numbers[i] = linear_of_value(lowering->graph, value);
        model->inputs[model->input_count++] = (ModelInput){
            .plan.name = entry_name(lowering, statement->name, statement->count != NULL, i),
            .declaration = statement,
            .value = value,
        };
    }
    ModelInput *inputs = &model->inputs[binding->first_input];
    if (!range_lower(&lowering->evaluator, statement, inputs, size)) {
        binding->value = VALUE_NONE;
        lowering->lost_update = true;
    }
    for (int i = 0; i < size; i++) {
        lowering->graph->nodes[inputs[i].value]->input = &inputs[i].plan;
    }
}

static bool read_network(Lowering *lowering, const Expr *path, const NetworkOptions *options,
                         GraphNetwork *result) {
    int index = loader_read_network(lowering->loader, path, options);
    if (index < 0) {
        return false;
    }
    GraphNetwork *network = &lowering->networks[index];
    if (!network->network) {
        *network = graph_adopt(lowering->graph, &lowering->loader->networks[index], index);
    }
    *result = *network;
    return true;
}

static bool check_shapes(Lowering *lowering, ExprList paths, const GraphNetwork *networks) {
    const Network *first = networks[0].network;
    for (int i = 1; i < paths.count; i++) {
        const Network *other = networks[i].network;
        if (other->input_count != first->input_count ||
            other->output_count != first->output_count) {
            diagnostic_note(diagnostic_error(lowering->diagnostics, paths.items[i]->span,
                                             "the networks of a list must have one shape: this "
                                             "maps %d inputs to %d outputs, and the first %d to %d",
                                             other->input_count, other->output_count,
                                             first->input_count, first->output_count),
                            paths.items[0]->span, "the first is here");
            return false;
        }
    }
    return true;
}

static void lower_network(Lowering *lowering, const Statement *statement) {
    NetworkOptions options;
    if (!clause_options(&lowering->evaluator, statement->clauses, &options)) {
        return;
    }
    ExprList paths = statement->value->kind == EXPR_LIST
                         ? statement->value->operands
                         : ast_single(lowering->arena, statement->value);
    GraphNetwork *networks = arena_alloc(lowering->arena, paths.count, sizeof *networks);
    bool whole = true;
    for (int i = 0; i < paths.count; i++) {
        whole &= read_network(lowering, paths.items[i], &options, &networks[i]);
    }
    if (whole && check_shapes(lowering, paths, networks)) {
        Binding *binding = binding_of(lowering, statement->name);
        binding->networks = networks;
        binding->network_count = paths.count;
    }
}

static void add_outputs(Lowering *lowering, const Statement *statement, const Expr *name,
                        Value value) {
    Model *model = lowering->model;
    value = value_expect(lowering->graph, value, VALUE_NUMBERS, statement->value->span);
    if (value.columns > 1) {
        diagnostic_error(lowering->diagnostics, statement->value->span,
                         "an output is a number or a vector, but this is %s",
                         value_describe(lowering->graph, value));
        return;
    }
    if (value.rows > LIMIT_OUTPUTS - model->output_count) {
        diagnostic_fatal(lowering->diagnostics, "a model may have at most %d outputs",
                         LIMIT_OUTPUTS);
    }
    graph_locate(lowering->graph, name->span);
    for (int i = 0; i < value.rows; i++) {
        model->outputs =
            arena_grow(lowering->arena, model->outputs, model->output_count, sizeof(PlanOutput));
        model->outputs[model->output_count++] =
            (PlanOutput){entry_name(lowering, name, value.rows > 1, i),
                         linear_to_value(lowering->graph, value.numbers[i])};
    }
}

static void lower_binding(Lowering *lowering, const Statement *statement) {
    ExprList names = statement->names;
    Value value = evaluate(&lowering->evaluator, statement->value);
    if (names.count > 1 && value.kind != VALUE_BROKEN &&
        (value.kind != VALUE_NUMBERS || value.columns > 1 || value.rows != names.count)) {
        diagnostic_error(lowering->diagnostics, statement->value->span,
                         "there are %d names, but this is %s", names.count,
                         value_describe(lowering->graph, value));
        return;
    }
    for (int i = 0; i < names.count && value.kind != VALUE_BROKEN; i++) {
        Value part = names.count == 1 ? value : value_of_number(lowering->graph, value.numbers[i]);
        binding_of(lowering, names.items[i])->value = part;
        if (statement->kind == STATEMENT_OUTPUT && names.items[i]->symbol) {
            add_outputs(lowering, statement, names.items[i], part);
        } else if (names.items[i]->symbol && part.kind == VALUE_NUMBERS && value_size(part) == 1) {
            action_offer(lowering->model, (char *)names.items[i]->text, part.numbers[0]);
        }
    }
}

static void lower_update(Lowering *lowering, const Statement *statement) {
    if (statement->kind == STATEMENT_DER && !lowering->first_der) {
        lowering->first_der = statement;
    }
    Value value = evaluate_numbers(&lowering->evaluator, statement->value);
    const Binding *binding = binding_of(lowering, statement->name);
    int size = binding->value.rows;
    int first = 0;
    if (binding->value.kind == VALUE_BROKEN ||
        (statement->count &&
         !evaluate_index(&lowering->evaluator, statement->count, size, &first))) {
        lowering->lost_update = true;
        return;
    }
    size = statement->count ? 1 : size;
    bool fits = evaluate_check_size(&lowering->evaluator, statement, value, size, false);
    for (int i = 0; i < size; i++) {
        ModelInput *state = &lowering->model->inputs[binding->first_input + first + i];
        if (state->update) {
            diagnostic_note(diagnostic_error(lowering->diagnostics, statement->name->span,
                                             "'%s' is updated twice", state->plan.name),
                            state->update->name->span, "first updated here");
            lowering->lost_update = true;
            return;
        }
        state->update = statement;
        state->right_side = fits ? value.numbers[i] : state->right_side;
    }
}

// Claims a statement of which a model has only one.
static bool claim(Lowering *lowering, const Statement **holder, const Statement *statement) {
    if (*holder) {
        diagnostic_note(diagnostic_error(lowering->diagnostics, statement->span,
                                         "the %s is given twice", ast_keyword(statement->kind)),
                        (*holder)->span, "first given here");
        return false;
    }
    *holder = statement;
    return true;
}

// Where `every_entry`, a comparison of vectors stands for all of its entries. Elsewhere readers
// would not agree on whether it means all or any.
static bool lower_condition(Lowering *lowering, const Expr *expr, bool every_entry,
                            int *condition) {
    Graph *graph = lowering->graph;
    Value value = evaluate(&lowering->evaluator, expr);
    value = every_entry ? value_expect(graph, value, VALUE_CONDITIONS, expr->span)
                        : value_expect_condition(graph, value, expr->span);
    if (value.kind == VALUE_BROKEN) {
        return false;
    }
    arena_spend(lowering->arena, value_size(value));
    *condition = condition_join_all(graph, CONDITION_AND, value.conditions, value_size(value));
    graph_locate(graph, expr->span);
    return true;
}

static void lower_assume(Lowering *lowering, const Statement *statement) {
    int condition = 0;
    if (!lower_condition(lowering, statement->value, true, &condition)) {
        return;
    }
    if (condition == TRUTH_NEVER) {
        diagnostic_error(lowering->diagnostics, statement->value->span,
                         "this never holds, so the initial set is empty");
    } else if (condition >= 0 && (lowering->graph->conditions[condition].traits & TRAIT_NOISY)) {
        diagnostic_hint(diagnostic_error(lowering->diagnostics, statement->value->span,
                                         "an assumption cannot read a disturbance"),
                        "it cuts down the initial states and params only");
    } else if (condition >= 0) {
        lowering->assumptions = arena_grow(lowering->arena, lowering->assumptions,
                                           lowering->assumption_count, sizeof(int));
        lowering->assumptions[lowering->assumption_count++] = condition;
    }
}

static void warn_if_trivial(Lowering *lowering, const Statement *statement, int condition) {
    Graph *graph = lowering->graph;
    bool is_empty = condition_has_empty_part(graph, condition);
    if (is_empty || condition_has_empty_part(graph, condition_negate(graph, condition))) {
        diagnostic_hint(diagnostic_warning(lowering->diagnostics, statement->value->span,
                                           is_empty
                                               ? "spec '%s' has a region that is empty"
                                               : "spec '%s' has a condition that holds everywhere",
                                           statement->name->text),
                        "check the order of each range's ends, and 'and' against 'or'");
    }
}

static void lower_spec(Lowering *lowering, const Statement *statement) {
    Model *model = lowering->model;
    PlanSpec spec = {.name = entry_name(lowering, statement->name, false, 0),
                     .text = parse_one_line(lowering->arena, statement->spec.text),
                     .kind = statement->spec.kind,
                     .settles = statement->spec.settles};
    if (model->spec_count == LIMIT_SPECS) {
        diagnostic_fatal(lowering->diagnostics, "a model may have at most %d specs", LIMIT_SPECS);
    }
    bool timed = timing_lower_window(&lowering->timing, statement);
    if (!lower_condition(lowering, statement->value, spec.kind == SPEC_ALWAYS, &spec.condition) ||
        !timed) {
        return;
    }
    warn_if_trivial(lowering, statement, spec.condition);
    spec.condition = condition_to_index(lowering->graph, spec.condition);
    model->specs[model->spec_count++] = spec;
}

static void lower_statement(Lowering *lowering, const Statement *statement) {
    switch (statement->kind) {
    case STATEMENT_CONST:
        lower_const(lowering, statement);
        break;
    case STATEMENT_STATE:
    case STATEMENT_PARAM:
    case STATEMENT_DISTURBANCE:
        lower_input(lowering, statement);
        break;
    case STATEMENT_ASSUME:
        lower_assume(lowering, statement);
        break;
    case STATEMENT_NETWORK:
        lower_network(lowering, statement);
        break;
    case STATEMENT_LET:
    case STATEMENT_OUTPUT:
        lower_binding(lowering, statement);
        break;
    case STATEMENT_NEXT:
    case STATEMENT_DER:
        lower_update(lowering, statement);
        break;
    case STATEMENT_PERIOD:
        if (claim(lowering, &lowering->timing.period, statement)) {
            timing_lower_period(&lowering->timing, statement);
        }
        break;
    case STATEMENT_HORIZON:
        if (claim(lowering, &lowering->horizon, statement)) {
            timing_lower_horizon(&lowering->timing, statement);
        }
        break;
    case STATEMENT_SPEC:
        lower_spec(lowering, statement);
        break;
    case STATEMENT_FN:  // expanded where it is called
    case STATEMENT_USE: // replaced by the loader
        break;
    }
}

static void check_updates(Lowering *lowering) {
    const Statement *reported = NULL;
    for (int i = 0; i < lowering->model->input_count && !lowering->lost_update; i++) {
        const ModelInput *input = &lowering->model->inputs[i];
        const Statement *declaration = input->declaration;
        if (declaration->kind == STATEMENT_STATE && !input->update && declaration != reported &&
            (declaration->name->symbol || lowering->diagnostics->error_count == 0)) {
            diagnostic_hint(diagnostic_error(lowering->diagnostics, declaration->name->span,
                                             "state '%s' has no 'next' or 'der'", input->plan.name),
                            "add 'next %s = ...;', or make it a 'param' if it never changes",
                            input->plan.name);
            reported = declaration;
        }
    }
}

static void check_whole(Lowering *lowering) {
    const Source *source = lowering->loader->sources[0];
    Span start = {source, 0, 0, 1, 1};
    if (!lowering->has_state) {
        diagnostic_hint(diagnostic_error(lowering->diagnostics, start, "the model has no state"),
                        "declare one, as in 'state x in [0, 1];'");
    } else if (!lowering->horizon) {
        diagnostic_hint(diagnostic_error(lowering->diagnostics, start, "the model has no horizon"),
                        "give the number of steps, as in 'horizon 25;'");
    }
    check_updates(lowering);
    if (lowering->first_der && !lowering->timing.period) {
        diagnostic_hint(diagnostic_error(lowering->diagnostics, lowering->first_der->span,
                                         "'der' needs a period"),
                        "add 'period 0.1;', the time from one sample to the next");
    }
    timing_settle(&lowering->timing, lowering->first_der != NULL);
}

static void close_loop(Lowering *lowering, int symbol_count) {
    Model *model = lowering->model;
    if (lowering->assumption_count > 0) {
        model->assumption = condition_join_all(lowering->graph, CONDITION_AND,
                                               lowering->assumptions, lowering->assumption_count);
    }
    model->written_count = lowering->graph->value_count;
    if (lowering->first_der) {
        Span period = lowering->timing.period->span;
        lowering->diagnostics->statement = period;
        graph_locate(lowering->graph, period);
        model->period.at = lowering->graph->at;
        model->period.held =
            held_survey(lowering->arena, lowering->loader->statements, symbol_count);
        if (!model->period.is_exact) {
            integrate_period(model);
        }
        evaluate_check_folding(&lowering->evaluator, period);
    }
    for (int i = 0; i < model->input_count; i++) {
        ModelInput *input = &model->inputs[i];
        if (input->update) {
            graph_locate(lowering->graph, input->update->span);
            input->next = linear_to_value(lowering->graph, input->right_side);
        }
    }
}

void lower_statements(Model *model, Loader *loader, int symbol_count) {
    Arena *arena = loader->arena;
    *model = (Model){
        .graph = {.arena = arena, .pool.arena = arena, .time = -1},
        .inputs = arena_alloc(arena, PLAN_MAX_INPUTS, sizeof(ModelInput)),
        .specs = arena_alloc(arena, LIMIT_SPECS, sizeof(PlanSpec)),
        .assumption = -1,
    };
    Lowering lowering = {
        .model = model,
        .graph = &model->graph,
        .arena = arena,
        .diagnostics = arena->diagnostics,
        .loader = loader,
        .evaluator = {.graph = &model->graph,
                      .diagnostics = arena->diagnostics,
                      .bindings = arena_alloc(arena, symbol_count, sizeof(Binding))},
        .timing = {.evaluator = &lowering.evaluator,
                   .model = model,
                   .windows = arena_alloc(arena, 2 * LIMIT_SPECS, sizeof(Moment))},
    };
    for (int i = 0; i < loader->statements.count; i++) {
        arena->diagnostics->statement = loader->statements.items[i]->span;
        lower_statement(&lowering, loader->statements.items[i]);
    }
    if (lowering.timing.period) {
        graph_set_period(&model->graph, model->period.length);
    }
    check_whole(&lowering);
    if (arena->diagnostics->error_count == 0) {
        close_loop(&lowering, symbol_count);
    }
}
