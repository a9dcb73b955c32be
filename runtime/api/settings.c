// The options that have a name and a value in words. nflrun's flags come here too.
#include "api/call.h"
#include "support/quantity.h"
#include "support/suggest.h"
#include "support/text.h"

#include <ctype.h>
#include <stdlib.h>

enum { MAX_THREADS = 1024, MAX_PIECES = 1024, MAX_SAMPLES = 1000, MAX_LABEL = 1000 };

// One call of nfl_options_set.
typedef struct {
    NflOptions *options;
    const char *name; // as the caller wrote it
    const char *value;
    const char *wants;
    Call *call;
} Use;

static bool refuse(const Use *use) {
    return error_set(&use->call->error, "%s needs %s, not '%.80s'", use->name, use->wants,
                     use->value);
}

static bool refuse_number(const Use *use) {
    if (strchr(use->value, ',')) {
        return error_set(&use->call->error,
                         "%s cannot read '%.80s'; write decimals with a point, as 0.5", use->name,
                         use->value);
    }
    return refuse(use);
}

// The word's place in a list that ends with NULL, or -1 with an error.
static int choose(const Use *use, const char *word, const char *const *words, const char *thing) {
    Suggestion suggestion = {.spelling.word = word};
    for (int i = 0; words[i]; i++) {
        if (strcmp(word, words[i]) == 0) {
            return i;
        }
        suggest_offer(&suggestion, words[i]);
    }
    (void)suggest_error(&suggestion, thing, &use->call->error);
    return -1;
}

static bool set_budget(const Use *use) {
    double seconds = 0;
    if (!quantity_seconds(use->value, &seconds) || seconds <= 0) {
        return refuse_number(use);
    }
    use->options->run.budget = seconds;
    return true;
}

static bool set_shapes(const Use *use) {
    double seconds = 0;
    if (!quantity_seconds(use->value, &seconds)) {
        return refuse_number(use);
    }
    use->options->run.picture = (VerifyPicture){.seconds = seconds, .shows_plane = true};
    return true;
}

static bool set_gap(const Use *use) {
    double gap = 0;
    if (!quantity_plain(use->value, &gap)) {
        return refuse_number(use);
    }
    use->options->run.gap = gap;
    return true;
}

static bool set_memory(const Use *use) {
    double bytes = 0;
    if (!quantity_bytes(use->value, &bytes) || bytes < 0x1p20) {
        return refuse_number(use);
    }
    use->options->run.memory = (size_t)real_min(bytes, 0x1p56);
    return true;
}

static bool set_count(const Use *use, int least, int most, int *field) {
    int count = 0;
    if (quantity_counts(use->value, ',', least, most, &count, 1) != 1) {
        return refuse(use);
    }
    *field = count;
    return true;
}

static bool set_threads(const Use *use) {
    return set_count(use, 1, MAX_THREADS, &use->options->run.threads);
}

static bool set_pieces(const Use *use) {
    return set_count(use, 1, MAX_PIECES, &use->options->run.pieces);
}

static bool set_samples(const Use *use) {
    return set_count(use, 0, MAX_SAMPLES, &use->options->run.samples);
}

static bool set_shard(const Use *use) {
    int counts[2] = {0};
    if (quantity_counts(use->value, '/', 1, RESULT_MAX_SHARDS, counts, 2) != 2 ||
        counts[0] > counts[1]) {
        return refuse(use);
    }
    use->options->run.shard = counts[0];
    use->options->run.shard_count = counts[1];
    return true;
}

static bool set_depths(const Use *use) {
    NflOptions *options = use->options;
    int capacity = (int)strlen(use->value);
    int *depths = calloc((size_t)capacity, sizeof(int));
    if (!depths) {
        return call_starve(use->call);
    }
    int count = quantity_counts(use->value, ',', 1, PLAN_MAX_HORIZON, depths, capacity);
    if (count == 0) {
        free(depths);
        return refuse(use);
    }
    free(options->depths);
    options->run.depths = options->depths = depths;
    options->run.depth_count = count;
    options->run.schedule = SCHEDULE_FIXED;
    return true;
}

static bool set_schedule(const Use *use) {
    static const char *const names[] = {"auto", "ttt", "naive", "symbolic", "tiles", NULL};
    if (!isalpha((unsigned char)use->value[0])) {
        return set_depths(use);
    }
    int chosen = choose(use, use->value, names, "schedule");
    if (chosen >= 0) {
        use->options->run.schedule = (ScheduleKind)chosen;
    }
    return chosen >= 0;
}

static bool set_kernel(const Use *use) {
    int chosen = choose(use, use->value, result_kernel_words, "kernel");
    if (chosen >= 0) {
        use->options->run.kernel = result_kernel_words[chosen];
    }
    return chosen >= 0;
}

static bool set_restart(const Use *use) {
    static const char *const names[] = {"boxes", "sets", NULL};
    int chosen = choose(use, use->value, names, "kind of restart");
    if (chosen >= 0) {
        use->options->run.carries_sets = chosen == 1;
    }
    return chosen >= 0;
}

static bool set_without(const Use *use) {
    static const char *const names[] = {"lp", "splitting", "substitution", "jumps", NULL};
    static const unsigned parts[] = {WITHOUT_LP, WITHOUT_SPLITTING, WITHOUT_SUBSTITUTION,
                                     WITHOUT_JUMPS};
    unsigned without = 0;
    for (const char *rest = use->value;; rest++) {
        char word[64];
        size_t length = strcspn(rest, ",");
        (void)snprintf(word, sizeof word, "%.*s", (int)length, rest);
        int chosen = choose(use, word, names, "solver part");
        if (chosen < 0) {
            return false;
        }
        without |= parts[chosen];
        rest += length;
        if (*rest == '\0') {
            use->options->run.without |= without;
            return true;
        }
    }
}

static bool set_text(const Use *use, char **field) {
    char *copy = strdup(use->value);
    if (!copy) {
        return call_starve(use->call);
    }
    free(*field);
    *field = copy;
    return true;
}

static bool set_backward(const Use *use) {
    return set_text(use, &use->options->backward);
}

static bool set_over(const Use *use) {
    return set_text(use, &use->options->over);
}

static bool set_axes(const Use *use) {
    return set_text(use, &use->options->axes);
}

static bool set_size(const Use *use) {
    return figure_parse_size(&use->options->size, use->value) || refuse(use);
}

static bool set_aspect(const Use *use) {
    static const char *const names[] = {"auto", "equal", NULL};
    int chosen = choose(use, use->value, names, "aspect");
    if (chosen >= 0) {
        use->options->equal_aspect = chosen == 1;
    }
    return chosen >= 0;
}

static bool set_emit_lp(const Use *use) {
    return set_text(use, &use->options->emit_lp);
}

static bool add_text(const Use *use, TextList *list) {
    char **items = (char **)realloc((void *)list->items, ((size_t)list->count + 1) * sizeof *items);
    if (!items) {
        return call_starve(use->call);
    }
    list->items = items;
    items[list->count] = NULL;
    bool added = set_text(use, &items[list->count]);
    list->count += added;
    return added;
}

static bool add_definition(const Use *use) {
    return add_text(use, &use->options->definitions);
}

static bool add_folder(const Use *use) {
    return add_text(use, &use->options->folders);
}

// A figure must be UTF-8, whatever the terminal's encoding is.
static bool add_label(const Use *use) {
    if (strchr(use->value, '=') == NULL || strlen(use->value) > MAX_LABEL) {
        return refuse(use);
    }
    char text[3 * MAX_LABEL + 1];
    text_decode_name(use->value, text);
    Use decoded = *use;
    decoded.value = text;
    return add_text(&decoded, &use->options->labels);
}

static bool add_override(const Use *use) {
    NflOptions *options = use->options;
    Override override;
    if (!override_parse(&override, use->value)) {
        return refuse(use);
    }
    Override *all =
        realloc(options->overrides, ((size_t)options->override_count + 1) * sizeof *all);
    if (!all) {
        return call_starve(use->call);
    }
    options->overrides = all;
    all[options->override_count++] = override;
    return true;
}

typedef struct {
    const char *name;
    bool (*apply)(const Use *use);
    const char *wants;
} Setting;

static const Setting settings[] = {
    {"budget", set_budget, "a time above zero, such as 5, 0.5, 200ms or 2m"},
    {"gap", set_gap, "a number of at least zero, such as 0.01"},
    {"set", add_override, "NAME=VALUE or NAME=[LO, HI], with finite numbers and LO at most HI"},
    {"backward", set_backward, "the name of a spec"},
    {"over", set_over, "names of states or params, such as gain or x,gain"},
    {"schedule", set_schedule,
     "auto, ttt, naive, symbolic, tiles or depths from 1, such as 10,10,5"},
    {"restart", set_restart, "boxes or sets"},
    {"pieces", set_pieces, "a whole number from 1 to 1024"},
    {"threads", set_threads, "a whole number from 1 to 1024"},
    {"memory", set_memory, "a size of at least 1MB, such as 500MB or 2G"},
    {"shard", set_shard, "K/N with K from 1 to N and N up to 65536, such as 3/8"},
    {"kernel", set_kernel, "portable, avx2 or avx512"},
    {"without", set_without, "any of lp,splitting,substitution,jumps"},
    {"samples", set_samples, "a whole number from 0 to 1000"},
    {"emit-lp", set_emit_lp, "a folder"},
    {"axes", set_axes, "names such as x,y or step,x"},
    {"size", set_size,
     "a width or WIDTHxHEIGHT, such as 400, 85mm or 3.3x2.5in, between 150x100 and 20000x20000 "
     "pixels"},
    {"label", add_label, "NAME=TEXT of up to 1000 bytes, such as 'theta=angle (rad)'"},
    {"aspect", set_aspect, "equal or auto"},
    {"shapes", set_shapes, "a time, such as 0.1 or 50ms"},
    {"D", add_definition, "NAME=VALUE"},
    {"I", add_folder, "a folder"},
    {0},
};

static const Setting *find(const char *name) {
    for (const Setting *setting = settings; setting->name; setting++) {
        if (strcmp(setting->name, name + strspn(name, "-")) == 0) {
            return setting;
        }
    }
    return NULL;
}

static bool apply(Use *use) {
    const Setting *setting = find(use->name);
    if (!setting) {
        Suggestion suggestion = {.spelling.word = use->name};
        for (setting = settings; setting->name; setting++) {
            suggest_offer(&suggestion, setting->name);
        }
        return suggest_error(&suggestion, "option", &use->call->error);
    }
    use->wants = setting->wants;
    if (!use->value || use->value[0] == '\0') {
        return error_set(&use->call->error, "%s needs %s", use->name, use->wants);
    }
    return setting->apply(use);
}

bool nfl_options_set(NflOptions *options, const char *name, const char *value, NflError **error) {
    Call call;
    call_begin(&call);
    return call_end(&call, apply(&(Use){options, name, value, .call = &call}), error);
}
