#include "api/call.h"
#include "solver/deadline.h"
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
    free(options->networks);
    free(options->depths);
    free(options->backward);
    free(options->over);
    free(options->axes);
    free(options->emit_lp);
    free(options->overrides);
    free(options);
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
    return !options->backward || find_spec(plan, options->backward, &run->backward, error);
}
