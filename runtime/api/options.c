#include "api/call.h"
#include "solver/deadline.h"
#include "support/names.h"
#include "support/suggest.h"

#include <sched.h>
#include <stdlib.h>

// Of the budget, so that the shapes cannot starve the search.
#define MOST_PICTURE_SHARE 0.5

static const NflOptions defaults = {.run = {.budget = 10,
                                            .gap = -1,
                                            .memory = (size_t)2 << 30,
                                            .backward = -1,
                                            .shard = 1,
                                            .shard_count = 1,
                                            .samples = -1}};

const NflOptions *options_or_defaults(const NflOptions *options) {
    return options ? options : &defaults;
}

NflOptions *nfl_options_new(void) {
    NflOptions *options = calloc(1, sizeof *options);
    if (options) {
        options->run = defaults.run;
        options->run.stop = &options->stop;
    }
    return options;
}

static void clear_network(OptionsNetwork *network) {
    free(network->name);
    free(network->path);
    free(network->bytes);
}

bool nfl_options_network(NflOptions *options, const char *name, const char *path, const void *bytes,
                         size_t size, NflError **error) {
    Call call;
    call_begin(&call);
    OptionsNetwork *all =
        realloc(options->networks, ((size_t)options->network_count + 1) * sizeof *all);
    options->networks = all ? all : options->networks;
    OptionsNetwork network = {strdup(name), strdup(path), bytes ? calloc(size + 1, 1) : NULL, size};
    if (!all || !network.name || !network.path || (bytes && !network.bytes)) {
        clear_network(&network);
        return call_end(&call, call_starve(&call), error);
    }
    if (bytes) {
        memcpy(network.bytes, bytes, size);
    }
    int at = 0;
    while (at < options->network_count && strcmp(all[at].name, name) != 0) {
        at++;
    }
    if (at < options->network_count) {
        clear_network(&all[at]);
    } else {
        options->network_count++;
    }
    all[at] = network;
    return call_end(&call, true, error);
}

void nfl_options_converter(NflOptions *options, NflConverter *converter, void *context) {
    options->converter = converter;
    options->converter_context = context;
}

void nfl_cancel(NflOptions *options) {
    atomic_store(&options->stop, true);
}

static void clear_list(TextList *list) {
    for (int i = 0; i < list->count; i++) {
        free(list->items[i]);
    }
    free((void *)list->items);
}

void nfl_options_free(NflOptions *options) {
    if (!options) {
        return;
    }
    for (int i = 0; i < options->network_count; i++) {
        clear_network(&options->networks[i]);
    }
    clear_list(&options->definitions);
    clear_list(&options->folders);
    clear_list(&options->labels);
    free(options->networks);
    free(options->depths);
    free(options->backward);
    free(options->over);
    free(options->axes);
    free(options->emit_lp);
    free(options->overrides);
    free(options);
}

FigureStyle options_style(const NflOptions *options) {
    return (FigureStyle){.size = options->size,
                         .equal_aspect = options->equal_aspect,
                         .labels = options->labels.items,
                         .label_count = options->labels.count};
}

static bool find_spec(const Plan *plan, const char *name, int *index, Error *error) {
    Suggestion suggestion = {.spelling.word = name};
    for (*index = 0; *index < plan->spec_count; ++*index) {
        if (strcmp(name, plan->specs[*index].name) == 0) {
            return true;
        }
        suggest_offer(&suggestion, plan->specs[*index].name);
    }
    return plan->spec_count > 0
               ? suggest_error(&suggestion, "spec", error)
               : error_set(error, "--backward needs a spec, but the model has none");
}

static bool add_side(VerifyOptions *run, const Plan *plan, int input, Error *error) {
    const char *name = plan->inputs[input].name;
    if (input >= plan->state_count + plan->param_count) {
        return error_set(error,
                         "'%.200s' is a disturbance, which may differ at each step; to map over "
                         "its size, multiply it by a param",
                         name);
    }
    if (plan->inputs[input].has_start) {
        return error_set(error, "'%.200s' starts as a function of params; map over those", name);
    }
    for (int side = 0; side < run->over_count; side++) {
        if (run->over[side] == input) {
            return error_set(error, "--over names '%.200s' twice", name);
        }
    }
    if (run->over_count == VERIFY_MAX_OVER) {
        return error_set(error, "--over takes at most %d states and params", VERIFY_MAX_OVER);
    }
    run->over[run->over_count++] = input;
    return true;
}

// A vector's name stands for all of its entries.
static bool add_sides(VerifyOptions *run, const Plan *plan, const char *name, Error *error) {
    Suggestion suggestion = {.spelling.word = name};
    int before = run->over_count;
    size_t length = strlen(name);
    for (int i = 0; i < plan_input_count(plan); i++) {
        const char *own = plan->inputs[i].name;
        bool is_meant = strncmp(own, name, length) == 0 && (!own[length] || own[length] == '[');
        if (is_meant && !add_side(run, plan, i, error)) {
            return false;
        }
        if (i < plan->state_count + plan->param_count) {
            suggest_offer(&suggestion, own);
        }
    }
    return run->over_count > before || suggest_error(&suggestion, "state or param", error);
}

static bool find_sides(VerifyOptions *run, const Plan *plan, const char *text, Error *error) {
    if (run->backward < 0) {
        return error_set(error, "--over chooses the sides of a map; add --backward SPEC");
    }
    do {
        char name[1024];
        text = names_take(text, name, sizeof name);
        if (!add_sides(run, plan, name, error)) {
            return false;
        }
    } while (*text++ == ',');
    return true;
}

static int usable_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

bool options_resolve(const NflOptions *options, const Plan *plan, VerifyOptions *run,
                     Error *error) {
    *run = options->run;
    run->started = run->started > 0 ? run->started : deadline_now();
    run->threads = run->threads > 0 ? run->threads : usable_cores();
    run->samples = run->samples > 0 ? run->samples : 0;
    run->picture.seconds = real_min(run->picture.seconds, MOST_PICTURE_SHARE * run->budget);
    run->emit_lp = options->emit_lp;
    return (!options->backward || find_spec(plan, options->backward, &run->backward, error)) &&
           (!options->over || find_sides(run, plan, options->over, error));
}
