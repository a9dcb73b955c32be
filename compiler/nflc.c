// The nflc command.
#include "compile.h"
#include "listing.h"
#include "support/file.h"
#include "support/spelling.h"

#include <getopt.h>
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

enum { OPTION_CHECK = 256, OPTION_DUMP, OPTION_VERSION };

static const struct option LONG_OPTIONS[] = {
    {"check", no_argument, NULL, OPTION_CHECK},
    {"dump", required_argument, NULL, OPTION_DUMP},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, OPTION_VERSION},
    {0},
};

__attribute__((format(printf, 1, 2))) static bool fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("nflc: error: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    return false;
}

static bool fail_option(const char *word) {
    if (optopt > 0 && optopt < OPTION_CHECK) {
        return fail("unknown option '-%c'; see 'nflc --help'", optopt);
    }
    Spelling spelling = {.word = word + strspn(word, "-")};
    for (const struct option *option = LONG_OPTIONS; option->name; option++) {
        spelling_offer(&spelling, option->name);
    }
    return spelling.best ? fail("unknown option '%s'; did you mean '--%s'?", word, spelling.best)
                         : fail("unknown option '%s'; see 'nflc --help'", word);
}

static bool parse_dump(Options *options, const char *word) {
    static const char *const WORDS[] = {
        [DUMP_AST] = "ast", [DUMP_ATOMS] = "atoms", [DUMP_PLAN] = "plan"};
    for (Dump dump = DUMP_AST; dump <= DUMP_PLAN; dump++) {
        if (strcmp(word, WORDS[dump]) == 0) {
            options->dump = dump;
            return true;
        }
    }
    return fail("--dump takes ast, atoms or plan, not '%s'", word);
}

static bool parse_option(Options *options, int option, const char *word) {
    switch (option) {
    case 'o':
        options->output = optarg;
        return true;
    case 'I':
        options->folders[options->request.folder_count++] = optarg;
        return true;
    case 'D':
        options->definitions[options->request.definition_count++] = optarg;
        return strchr(optarg, '=') ||
               fail("-D takes NAME=VALUE, as in '-D dt=0.05', not '%s'", optarg);
    case 'h':
        options->reply = HELP;
        return true;
    case OPTION_VERSION:
        options->reply = "nflc " NFL_VERSION "\n";
        return true;
    case OPTION_CHECK:
        options->check = true;
        return true;
    case OPTION_DUMP:
        return parse_dump(options, optarg);
    case 1: // a word that is not an option
        if (options->request.model) {
            return fail("one model at a time: both '%s' and '%s' are given", options->request.model,
                        optarg);
        }
        options->request.model = optarg;
        return true;
    case ':':
        return fail("'%s' needs a value; see 'nflc --help'", word);
    default:
        return fail_option(word);
    }
}

static bool parse_options(Options *options, int argc, char **argv) {
    for (int option = 0;
         (option = getopt_long(argc, argv, "-:o:I:D:h", LONG_OPTIONS, NULL)) != -1;) {
        if (!parse_option(options, option, argv[optind - 1])) {
            return false;
        }
    }
    for (; optind < argc; optind++) { // after "--"
        optarg = argv[optind];
        if (!parse_option(options, 1, optarg)) {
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
