#include "cli/options.h"

#include "support/file.h"
#include "support/flags.h"
#include "support/quantity.h"
#include "support/suggest.h"

#include <stdlib.h>
#include <unistd.h>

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

static bool pass_to_library(const FlagUse *use) {
    NflError *refusal = NULL;
    if (nfl_options_set(options_of(use)->library, use->flag->name, use->value, &refusal)) {
        return true;
    }
    (void)error_set(error_of(use), "%s", nfl_error_text(refusal));
    nfl_error_free(refusal);
    return false;
}

static bool set_budget(const FlagUse *use) {
    options_of(use)->library->run.budget = options_or_defaults(NULL)->run.budget;
    return !use->value || pass_to_library(use);
}

static bool set_output(const FlagUse *use) {
    int kind = 0;
    while (kind + 1 < OUTPUT_COUNT && strcmp(output_flags[kind], use->flag->name) != 0) {
        kind++;
    }
    if (options_of(use)->outputs[kind]) {
        return error_set(error_of(use), "%s is given twice; a run writes one such file",
                         use->flag->name);
    }
    options_of(use)->outputs[kind] = strcmp(use->value, "/dev/stdout") == 0 ? "-" : use->value;
    return true;
}

static bool set_simulate(const FlagUse *use) {
    options_of(use)->simulate = true;
    return true;
}

static bool set_replay(const FlagUse *use) {
    options_of(use)->replay = use->value;
    return set_simulate(use);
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

// The marked ones shape the run, and have no meaning for --merge. Where one does not say what it
// wants, the library does.
static const Flag flags[] = {
    {"--budget", set_budget, NULL, VALUE_OPTIONAL, true},
    {"--gap", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--set", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--backward", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--over", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--schedule", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--restart", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--pieces", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--threads", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--memory", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--shard", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--kernel", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--without", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--samples", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--emit-lp", pass_to_library, NULL, VALUE_NEEDED, true},
    {"--simulate", set_simulate, NULL, VALUE_NONE, true},
    {"--replay", set_replay, "a result file with a counterexample", VALUE_NEEDED, true},
    {"-D", pass_to_compiler, "NAME=VALUE", VALUE_NEEDED, true},
    {"-I", pass_to_compiler, "a folder", VALUE_NEEDED, true},
    {"--json", set_output, "a file, or - for standard output", VALUE_NEEDED, false},
    {"--csv", set_output, "a file, or - for standard output", VALUE_NEEDED, false},
    {"--plot", set_output, "a file such as sets.svg", VALUE_NEEDED, false},
    {"--report", set_output, "a file such as report.html", VALUE_NEEDED, false},
    {"--axes", pass_to_library, NULL, VALUE_NEEDED, false},
    {"--size", pass_to_library, NULL, VALUE_NEEDED, false},
    {"--label", pass_to_library, NULL, VALUE_NEEDED, false},
    {"--aspect", pass_to_library, NULL, VALUE_NEEDED, false},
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
    if (flag->wants && (!use->value || use->value[0] == '\0')) {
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
    if (options->library->axes && !options->outputs[OUTPUT_PLOT]) {
        return error_set(error, "--axes chooses the axes of a figure; add --plot FILE.svg");
    }
    FigureStyle style = options_style(options->library);
    if ((style.size.width > 0 || style.label_count > 0 || style.equal_aspect) &&
        !options->outputs[OUTPUT_PLOT]) {
        return error_set(error, "--size, --label and --aspect shape a figure; add --plot FILE.svg");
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

// The flags of a search that a simulation has no use for. Those that only limit it do no harm.
static bool shapes_search(const char *flag) {
    static const char *const names[] = {"--gap",     "--backward", "--over",  "--schedule",
                                        "--restart", "--pieces",   "--shard", "--without",
                                        "--samples", "--emit-lp",  "--json",  "--report"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (strcmp(flag, names[i]) == 0) {
            return true;
        }
    }
    return false;
}

static bool check_simulation(const Options *options, const char *search_flag, Error *error) {
    return !options->simulate || !search_flag ||
           error_set(error,
                     "%s has no meaning with %s, which makes one run and writes --csv and "
                     "--plot",
                     search_flag, options->replay ? "--replay" : "--simulate");
}

bool options_parse(Options *options, int argc, char **argv, Error *error) {
    *options = (Options){
        .inputs = (const char **)calloc((size_t)argc + 1, sizeof(char *)),
        .compiler_words = (const char **)calloc(2 * (size_t)argc + 1, sizeof(char *)),
        .library = nfl_options_new(),
    };
    if (!options->inputs || !options->compiler_words || !options->library) {
        return error_set(error, "out of memory");
    }
    const char *run_flag = NULL;
    const char *search_flag = NULL;
    FlagReader reader = {flags, argv + (argc > 0), &(Parse){options, error},
                         .is_optional_value = is_budget};
    for (FlagUse use; !options->help && !options->version && flags_next(&reader, &use);) {
        if (!use.is_flag) {
            options->inputs[options->input_count++] = use.word;
        } else if (!apply(&use)) {
            return false;
        } else {
            run_flag = use.flag->marked ? use.flag->name : run_flag;
            search_flag = shapes_search(use.flag->name) ? use.flag->name : search_flag;
        }
    }
    return options->help || options->version ||
           (check_inputs(options, run_flag, error) &&
            check_simulation(options, search_flag, error) && check_pictures(options, error));
}

void options_clear(Options *options) {
    free((void *)options->inputs);
    free((void *)options->compiler_words);
    nfl_options_free(options->library);
    *options = (Options){0};
}
