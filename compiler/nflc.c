// The nflc command.
#include "compile.h"
#include "listing.h"
#include "support/file.h"
#include "support/flags.h"
#include "support/spelling.h"

#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { EXIT_BAD_INPUT = 2 };

typedef enum { DUMP_NONE, DUMP_AST, DUMP_ATOMS, DUMP_PLAN } Dump;

typedef struct {
    CompileRequest request;
    const char **folders;
    const char **definitions;
    const char *output;
    const char *reply; // the help or the version, if that is all that is asked for
    bool check;
    Dump dump;
} Options;

static const char HELP[] =
    "Usage: nflc MODEL.nfl [options]\n"
    "\n"
    "Compiles a neural feedback loop into a plan, MODEL.nflp in the current folder,\n"
    "for nflrun to verify.\n"
    "\n"
    "Options:\n"
    "  -o PLAN          write the plan here; - is standard output\n"
    "  -I DIR           also look here for networks and used files; may be repeated\n"
    "  -D NAME=VALUE    override a const; may be repeated\n"
    "  --check          report errors and warnings, and write no plan\n"
    "  --dump WHAT      print the syntax tree (ast), the step function (atoms) or\n"
    "                   the plan (plan), and write no plan unless -o is given\n"
    "  -h, --help       print this help\n"
    "  --version        print the version\n"
    "\n"
    "Examples:\n"
    "  nflc pendulum.nfl && nflrun --budget 5\n"
    "  nflc pendulum.nfl -D dt=0.05 -D 'gains=[2, 0.5]' -o fine.nflp\n"
    "  nflc pendulum.nfl -I ~/controllers --check\n"
    "  nflc pendulum.nfl --dump atoms\n"
    "\n"
    "Exit status: 0, or 2 for bad usage or input. A failure leaves an earlier plan\n"
    "as it was.\n";

__attribute__((format(printf, 1, 2))) static bool fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("nflc: error: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    return false;
}

static bool set_output(const FlagUse *use) {
    Options *options = use->context;
    options->output = use->value;
    return true;
}

static bool add_folder(const FlagUse *use) {
    Options *options = use->context;
    options->folders[options->request.folder_count++] = use->value;
    return true;
}

static bool add_definition(const FlagUse *use) {
    Options *options = use->context;
    options->definitions[options->request.definition_count++] = use->value;
    return strchr(use->value, '=') ||
           fail("-D takes NAME=VALUE, as in '-D dt=0.05', not '%s'", use->value);
}

static bool set_check(const FlagUse *use) {
    Options *options = use->context;
    options->check = true;
    return true;
}

static bool set_dump(const FlagUse *use) {
    static const char *const WORDS[] = {
        [DUMP_AST] = "ast", [DUMP_ATOMS] = "atoms", [DUMP_PLAN] = "plan"};
    Options *options = use->context;
    for (Dump dump = DUMP_AST; dump <= DUMP_PLAN; dump++) {
        if (strcmp(use->value, WORDS[dump]) == 0) {
            options->dump = dump;
            return true;
        }
    }
    return fail("--dump takes ast, atoms or plan, not '%s'", use->value);
}

static bool set_help(const FlagUse *use) {
    Options *options = use->context;
    options->reply = HELP;
    return true;
}

static bool set_version(const FlagUse *use) {
    Options *options = use->context;
    options->reply = "nflc " NFL_VERSION "\n";
    return true;
}

static const Flag FLAGS[] = {
    {"-o", set_output, .rule = VALUE_NEEDED},
    {"-I", add_folder, .rule = VALUE_NEEDED},
    {"-D", add_definition, .rule = VALUE_NEEDED},
    {"-h", set_help, .rule = VALUE_NONE},
    {"--check", set_check, .rule = VALUE_NONE},
    {"--dump", set_dump, .rule = VALUE_NEEDED},
    {"--help", set_help, .rule = VALUE_NONE},
    {"--version", set_version, .rule = VALUE_NONE},
    {0},
};

static bool refuse_unknown(const FlagUse *use) {
    if (use->letter > 0) {
        return fail("unknown option '-%c'; see 'nflc --help'", use->letter);
    }
    Spelling spelling = {.word = use->word + strspn(use->word, "-")};
    for (const Flag *flag = FLAGS; flag->name; flag++) {
        if (flag->name[1] == '-') {
            spelling_offer(&spelling, flag->name + 2);
        }
    }
    if (spelling.best) {
        return fail("unknown option '%s'; did you mean '--%s'?", use->word, spelling.best);
    }
    return fail("unknown option '%s'; see 'nflc --help'", use->word);
}

static bool apply(const FlagUse *use) {
    if (!use->flag || (use->value && use->flag->rule == VALUE_NONE)) {
        return refuse_unknown(use);
    }
    if (!use->value && use->flag->rule == VALUE_NEEDED) {
        return fail("'%s' needs a value; see 'nflc --help'", use->word);
    }
    return use->flag->apply(use);
}

static bool set_model(Options *options, const char *word) {
    if (options->request.model) {
        return fail("one model at a time: both '%s' and '%s' are given", options->request.model,
                    word);
    }
    options->request.model = word;
    return true;
}

static bool parse_options(Options *options, int argc, char **argv) {
    FlagReader reader = {FLAGS, argv + (argc > 0), options, .posix = true};
    for (FlagUse use; flags_next(&reader, &use);) {
        if (!(use.is_flag ? apply(&use) : set_model(options, use.word))) {
            return false;
        }
    }
    return true;
}

// The caller frees it.
static char *default_output(const char *model) {
    const char *name = file_name(model);
    size_t length = strlen(name) - (file_has_ending(name, ".nfl") ? strlen(".nfl") : 0);
    char *path = NULL;
    return asprintf(&path, "%.*s.nflp", (int)length, name) < 0 ? NULL : path;
}

static bool write_plan(const Plan *plan, const char *path) {
    FileWriter writer = {0};
    Error error = {{0}};
    bool ok = file_begin(&writer, path, &error) && plan_write(plan, writer.stream, &error) &&
              file_commit(&writer, &error);
    file_abandon(&writer);
    return ok || fail("%s", error.text);
}

static bool flush_output(void) {
    return (fflush(stdout) == 0 && !ferror(stdout)) || fail("cannot write to standard output");
}

// `output` is NULL if no plan is to be written.
static bool compile(Options *options, const char *output) {
    if (options->dump == DUMP_AST) {
        bool parsed = compile_print_syntax(&options->request, stdout) && flush_output();
        if (!parsed || !(output || options->check)) {
            return parsed;
        }
    }
    options->request.plan_path = output && strcmp(output, "-") != 0 ? output : NULL;
    Plan plan;
    if (!compile_model(&options->request, &plan)) {
        return false;
    }
    if (options->dump == DUMP_ATOMS) {
        listing_print(&plan, stdout);
    }
    bool ok = options->dump == DUMP_PLAN ? write_plan(&plan, "-") : flush_output();
    ok = ok && (!output || write_plan(&plan, output));
    plan_clear(&plan);
    return ok;
}

static bool run(Options *options) {
    if (options->reply) {
        (void)fputs(options->reply, stdout);
        return flush_output();
    }
    if (!options->request.model) {
        return fail("no model is given; try 'nflc MODEL.nfl', or see 'nflc --help'");
    }
    if (options->check || options->output || options->dump != DUMP_NONE) {
        return compile(options, options->check ? NULL : options->output);
    }
    char *output = default_output(options->request.model);
    bool ok = output ? compile(options, output) : fail("out of memory");
    if (ok && isatty(STDERR_FILENO)) {
        (void)fprintf(stderr, "Wrote %s.\n", output);
    }
    free(output);
    return ok;
}

int main(int argc, char **argv) {
    // A closed pipe or a limit on file size is then an error like any other.
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    (void)setvbuf(stderr, NULL, _IOLBF, 0);
    Options options = {.folders = (const char **)calloc((size_t)argc + 1, sizeof(char *)),
                       .definitions = (const char **)calloc((size_t)argc + 1, sizeof(char *))};
    options.request = (CompileRequest){.folders = options.folders,
                                       .definitions = options.definitions,
                                       .messages = stderr,
                                       .colour = file_takes_colour(stderr)};
    bool ok = options.folders && options.definitions
                  ? parse_options(&options, argc, argv) && run(&options)
                  : fail("out of memory");
    free((void *)options.folders);
    free((void *)options.definitions);
    return ok ? EXIT_SUCCESS : EXIT_BAD_INPUT;
}
