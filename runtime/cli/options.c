#include "cli/options.h"

#include "cli/quantity.h"
#include "cli/suggest.h"
#include "support/file.h"
#include "support/flags.h"

#include <ctype.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_THREADS = 1024, MAX_PIECES = 1024, MAX_SAMPLES = 1000 };

static const double default_budget = 10;

// The context of each flag's use.
typedef struct {
    Options *options;
    Error *error;
} Parse;

static Options *options_of(const FlagUse *use) {
    return ((Parse *)use->context)->options;
}

static Error *error_of(const FlagUse *use) {
    return ((Parse *)use->context)->error;
}

static const char *const output_flags[] = {"--json", "--csv", "--plot", "--report", NULL};

const char *options_output_flag(OutputKind kind) {
    return output_flags[kind];
}

static bool refuse(const FlagUse *use) {
    return error_set(error_of(use), "%s needs %s, not '%.80s'", use->flag->name, use->flag->wants,
                     use->value);
}

static bool refuse_number(const FlagUse *use) {
    if (strchr(use->value, ',')) {
        return error_set(error_of(use),
                         "%s cannot read '%.80s'; write decimals with a point, as 0.5",
                         use->flag->name, use->value);
    }
    return refuse(use);
}

// The word's place in a list that ends with NULL, or -1 with an error.
static int choose(const char *word, const char *const *words, const char *thing, Error *error) {
    Suggestion suggestion = {.spelling.word = word};
    for (int i = 0; words[i]; i++) {
        if (strcmp(word, words[i]) == 0) {
            return i;
        }
        suggest_offer(&suggestion, words[i]);
    }
    (void)suggest_error(&suggestion, thing, error);
    return -1;
}

static bool set_budget(const FlagUse *use) {
    double *budget = &options_of(use)->run.budget;
    *budget = default_budget;
    return !use->value || (quantity_seconds(use->value, budget) && *budget > 0) ||
           refuse_number(use);
}

static bool set_gap(const FlagUse *use) {
    return quantity_plain(use->value, &options_of(use)->run.gap) || refuse_number(use);
}

static bool set_memory(const FlagUse *use) {
    double bytes = 0;
    if (!quantity_bytes(use->value, &bytes) || bytes < 0x1p20) {
        return refuse_number(use);
    }
    options_of(use)->run.memory = (size_t)real_min(bytes, 0x1p56);
    return true;
}

static bool set_threads(const FlagUse *use) {
    return quantity_counts(use->value, ',', 1, MAX_THREADS, &options_of(use)->run.threads, 1) ==
               1 ||
           refuse(use);
}

static bool set_pieces(const FlagUse *use) {
    return quantity_counts(use->value, ',', 1, MAX_PIECES, &options_of(use)->run.pieces, 1) == 1 ||
           refuse(use);
}

static bool set_samples(const FlagUse *use) {
    return quantity_counts(use->value, ',', 0, MAX_SAMPLES, &options_of(use)->run.samples, 1) ==
               1 ||
           refuse(use);
}

static bool set_shard(const FlagUse *use) {
    int counts[2] = {0};
    if (quantity_counts(use->value, '/', 1, RESULT_MAX_SHARDS, counts, 2) != 2 ||
        counts[0] > counts[1]) {
        return refuse(use);
    }
    options_of(use)->run.shard = counts[0];
    options_of(use)->run.shard_count = counts[1];
    return true;
}

static bool set_schedule(const FlagUse *use) {
    static const char *const names[] = {"auto", "ttt", "naive", "symbolic", NULL};
    Options *options = options_of(use);
    if (isalpha((unsigned char)use->value[0])) {
        int chosen = choose(use->value, names, "schedule", error_of(use));
        options->run.schedule = chosen < 0 ? SCHEDULE_AUTO : (ScheduleKind)chosen;
        return chosen >= 0;
    }
    int capacity = (int)strlen(use->value);
    free(options->depths);
    options->depths = calloc((size_t)capacity, sizeof(int));
    if (!options->depths) {
        return error_set(error_of(use), "out of memory");
    }
    options->run.schedule = SCHEDULE_FIXED;
    options->run.depths = options->depths;
    options->run.depth_count =
        quantity_counts(use->value, ',', 1, PLAN_MAX_HORIZON, options->depths, capacity);
    return options->run.depth_count > 0 || refuse(use);
}

static bool set_kernel(const FlagUse *use) {
    options_of(use)->run.kernel = use->value;
    return choose(use->value, result_kernel_words, "kernel", error_of(use)) >= 0;
}

static bool set_restart(const FlagUse *use) {
    static const char *const names[] = {"boxes", "sets", NULL};
    int chosen = choose(use->value, names, "kind of restart", error_of(use));
    options_of(use)->run.carries_sets = chosen == 1;
    return chosen >= 0;
}

static bool set_without(const FlagUse *use) {
    static const char *const names[] = {"lp", "splitting", "substitution", "jumps", NULL};
    static const unsigned parts[] = {WITHOUT_LP, WITHOUT_SPLITTING, WITHOUT_SUBSTITUTION,
                                     WITHOUT_JUMPS};
    for (const char *rest = use->value;; rest++) {
        char word[64];
        size_t length = strcspn(rest, ",");
        (void)snprintf(word, sizeof word, "%.*s", (int)length, rest);
        int chosen = choose(word, names, "solver part", error_of(use));
        if (chosen < 0) {
            return false;
        }
        options_of(use)->run.without |= parts[chosen];
        rest += length;
        if (*rest == '\0') {
            return true;
        }
    }
}

static bool set_output(const FlagUse *use) {
    int kind = choose(use->flag->name, output_flags, "output", error_of(use));
    if (options_of(use)->outputs[kind]) {
        return error_set(error_of(use), "%s is given twice; a run writes one such file",
                         use->flag->name);
    }
    options_of(use)->outputs[kind] = strcmp(use->value, "/dev/stdout") == 0 ? "-" : use->value;
    return true;
}

static bool set_backward(const FlagUse *use) {
    options_of(use)->backward = use->value;
    return true;
}

static bool set_axes(const FlagUse *use) {
    options_of(use)->axes = use->value;
    return true;
}

static bool set_emit_lp(const FlagUse *use) {
    options_of(use)->run.emit_lp = use->value;
    return true;
}

static bool pass_to_compiler(const FlagUse *use) {
    Options *options = options_of(use);
    options->compiler_words[options->compiler_word_count++] = use->flag->name;
    options->compiler_words[options->compiler_word_count++] = use->value;
    return true;
}

static bool set_merge(const FlagUse *use) {
    options_of(use)->merge = true;
    return true;
}

static bool set_quiet(const FlagUse *use) {
    options_of(use)->quiet = true;
    return true;
}

static bool set_help(const FlagUse *use) {
    options_of(use)->help = true;
    return true;
}

static bool set_version(const FlagUse *use) {
    options_of(use)->version = true;
    return true;
}

// The marked ones shape the run, and have no meaning for --merge.
static const Flag flags[] = {
    {"--budget", set_budget, "a time above zero, such as 5, 0.5, 200ms or 2m", VALUE_OPTIONAL,
     true},
    {"--gap", set_gap, "a number of at least zero, such as 0.01", VALUE_NEEDED, true},
    {"--backward", set_backward, "the name of a spec", VALUE_NEEDED, true},
    {"--schedule", set_schedule, "auto, ttt, naive, symbolic or depths from 1, such as 10,10,5",
     VALUE_NEEDED, true},
    {"--restart", set_restart, "boxes or sets", VALUE_NEEDED, true},
    {"--pieces", set_pieces, "a whole number from 1 to 1024", VALUE_NEEDED, true},
    {"--threads", set_threads, "a whole number from 1 to 1024", VALUE_NEEDED, true},
    {"--memory", set_memory, "a size of at least 1MB, such as 500MB or 2G", VALUE_NEEDED, true},
    {"--shard", set_shard, "K/N with K from 1 to N and N up to 65536, such as 3/8", VALUE_NEEDED,
     true},
    {"--kernel", set_kernel, "portable, avx2 or avx512", VALUE_NEEDED, true},
    {"--without", set_without, "any of lp,splitting,substitution,jumps", VALUE_NEEDED, true},
    {"--samples", set_samples, "a whole number from 0 to 1000", VALUE_NEEDED, true},
    {"--emit-lp", set_emit_lp, "a folder", VALUE_NEEDED, true},
    {"-D", pass_to_compiler, "NAME=VALUE", VALUE_NEEDED, true},
    {"-I", pass_to_compiler, "a folder", VALUE_NEEDED, true},
    {"--json", set_output, "a file, or - for standard output", VALUE_NEEDED, false},
    {"--csv", set_output, "a file, or - for standard output", VALUE_NEEDED, false},
    {"--plot", set_output, "a file such as sets.svg", VALUE_NEEDED, false},
    {"--report", set_output, "a file such as report.html", VALUE_NEEDED, false},
    {"--axes", set_axes, "names such as x,y or step,x", VALUE_NEEDED, false},
    {"--merge", set_merge, NULL, VALUE_NONE, false},
    {"--quiet", set_quiet, NULL, VALUE_NONE, false},
    {"-q", set_quiet, NULL, VALUE_NONE, false},
    {"--help", set_help, NULL, VALUE_NONE, false},
    {"-h", set_help, NULL, VALUE_NONE, false},
    {"--version", set_version, NULL, VALUE_NONE, false},
    {0},
};

static bool refuse_unknown(const FlagUse *use) {
    char typed[96];
    (void)snprintf(typed, sizeof typed, "%.*s", (int)strcspn(use->word, "="), use->word);
    Suggestion suggestion = {.spelling.word = typed};
    for (const Flag *flag = flags; flag->name; flag++) {
        suggest_offer(&suggestion, flag->name);
    }
    if (suggest_nearest(&suggestion)) {
        return suggest_error(&suggestion, "option", error_of(use));
    }
    return error_set(error_of(use), "there is no option '%s'; nflrun --help lists them", typed);
}

// The word after --budget may be the plan instead.
static bool is_budget(const char *word) {
    double seconds = 0;
    return quantity_seconds(word, &seconds) ||
           !(file_has_ending(word, ".nfl") || file_has_ending(word, ".nflp") ||
             access(word, F_OK) == 0);
}

static bool apply(const FlagUse *use) {
    const Flag *flag = use->flag;
    if (!flag) {
        return refuse_unknown(use);
    }
    if (use->value && flag->rule == VALUE_NONE) {
        return error_set(error_of(use), "%s takes no value", flag->name);
    }
    if (use->value ? use->value[0] == '\0' : flag->rule == VALUE_NEEDED) {
        return error_set(error_of(use), "%s needs %s", flag->name, flag->wants);
    }
    return flag->apply(use);
}

static bool check_inputs(const Options *options, const char *run_flag, Error *error) {
    if (options->merge) {
        if (run_flag) {
            return error_set(error, "%s has no meaning with --merge; give it to the shards",
                             run_flag);
        }
        return options->input_count > 0 ||
               error_set(error, "--merge needs the result files that the shards wrote with --json");
    }
    if (options->input_count > 1) {
        return error_set(error,
                         "one plan or model runs at a time, but both '%s' and '%s' are given",
                         options->inputs[0], options->inputs[1]);
    }
    if (options->compiler_word_count > 0 &&
        !(options->input_count == 1 && file_has_ending(options->inputs[0], ".nfl"))) {
        return error_set(error, "%s acts when a model is compiled; name the .nfl file, not a plan",
                         options->compiler_words[0]);
    }
    return true;
}

static bool check_pictures(const Options *options, Error *error) {
    static const char *const foreign[] = {".png", ".pdf", ".jpg", ".jpeg", ".eps"};
    if (options->axes && !options->outputs[OUTPUT_PLOT]) {
        return error_set(error, "--axes chooses the axes of a figure; add --plot FILE.svg");
    }
    for (OutputKind kind = OUTPUT_PLOT; kind <= OUTPUT_REPORT; kind++) {
        for (size_t i = 0; options->outputs[kind] && i < sizeof foreign / sizeof *foreign; i++) {
            if (file_has_ending(options->outputs[kind], foreign[i])) {
                const char *ending = kind == OUTPUT_PLOT ? ".svg" : ".html";
                return error_set(error, "%s writes %s files, not %s; convert the file afterwards",
                                 output_flags[kind], ending, foreign[i]);
            }
        }
    }
    return true;
}

bool options_parse(Options *options, int argc, char **argv, Error *error) {
    *options = (Options){
        .inputs = (const char **)calloc((size_t)argc + 1, sizeof(char *)),
        .compiler_words = (const char **)calloc(2 * (size_t)argc + 1, sizeof(char *)),
        .run = {.budget = default_budget,
                .gap = -1,
                .memory = (size_t)2 << 30,
                .backward = -1,
                .shard = 1,
                .shard_count = 1,
                .samples = -1},
    };
    if (!options->inputs || !options->compiler_words) {
        return error_set(error, "out of memory");
    }
    const char *run_flag = NULL;
    FlagReader reader = {flags, argv + (argc > 0), &(Parse){options, error},
                         .is_optional_value = is_budget};
    for (FlagUse use; !options->help && !options->version && flags_next(&reader, &use);) {
        if (!use.is_flag) {
            options->inputs[options->input_count++] = use.word;
        } else if (!apply(&use)) {
            return false;
        } else if (use.flag->marked) {
            run_flag = use.flag->name;
        }
    }
    return options->help || options->version ||
           (check_inputs(options, run_flag, error) && check_pictures(options, error));
}

void options_clear(Options *options) {
    free((void *)options->inputs);
    free((void *)options->compiler_words);
    free(options->depths);
    *options = (Options){0};
}
