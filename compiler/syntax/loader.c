#include "syntax/loader.h"

#include "base/path.h"
#include "network/reader.h"
#include "support/file.h"
#include "support/spelling.h"
#include "support/text.h"
#include "syntax/module.h"
#include "syntax/parse.h"

#include <dirent.h>
#include <string.h>
#include <sys/stat.h>

static Source *add_source(Loader *loader, Source source) {
    if (loader->source_count == LIMIT_FILES) {
        diagnostic_fatal(loader->arena->diagnostics, "a model may be made of at most %d files",
                         LIMIT_FILES);
    }
    Source *stored = arena_alloc(loader->arena, 1, sizeof *stored);
    *stored = source;
    stored->index = loader->source_count;
    loader->sources[loader->source_count++] = stored;
    return stored;
}

// Returns -1 if the file has not been read as a network with these options or, with none, as text.
static int find_file(const Loader *loader, const char *path, const NetworkOptions *options) {
    for (int i = 0; path && i < loader->source_count; i++) {
        const Source *source = loader->sources[i];
        bool fits = options ? loader->networks[i].file_count > 0 &&
                                  network_same_options(options, &loader->options[i])
                            : source->text != NULL;
        if (fits && source->path && strcmp(source->path, path) == 0) {
            return i;
        }
    }
    return -1;
}

static bool is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

// Suggests a file of nearly that name, in the same folder.
static bool hint_near_file(Arena *arena, Diagnostic *error, const char *path) {
    Spelling spelling = {.word = file_name(path)};
    char best[sizeof(struct dirent)] = "";
    DIR *folder = opendir(path_beside(arena, path, "."));
    if (!folder) {
        return false;
    }
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        spelling_offer(&spelling, entry->d_name);
        if (spelling.best == entry->d_name) {
            (void)snprintf(best, sizeof best, "%s", entry->d_name);
            spelling.best = best;
        }
    }
    closedir(folder);
    if (spelling.best) {
        diagnostic_hint(error, "did you mean '%s'?", best);
    }
    return spelling.best != NULL;
}

// Only a regular file will do: reading a device or a pipe that a model names might never end.
static const char *locate(Loader *loader, const Expr *path) {
    Arena *arena = loader->arena;
    const char *beside = path_beside(arena, path->span.source->name, path->text);
    if (is_file(beside)) {
        return beside;
    }
    for (int i = 0; i < loader->folder_count && path->text[0] != '/'; i++) {
        const char *candidate = arena_format(arena, "%s/%s", loader->folders[i], path->text);
        if (is_file(candidate)) {
            return candidate;
        }
    }
    if (path_resolve(arena, beside)) {
        diagnostic_error(arena->diagnostics, path->span, "'%.200s' is not a regular file", beside);
        return NULL;
    }
    Diagnostic *error =
        diagnostic_error(arena->diagnostics, path->span, "cannot find '%.200s'", beside);
    if (strchr(path->text, '\\')) {
        diagnostic_hint(error, "separate folders with '/'");
    } else if (!hint_near_file(arena, error, beside) && path->text[0] != '/') {
        diagnostic_hint(error, "a path is looked for beside the file that names it, and then under "
                               "each -I folder");
    }
    return NULL;
}

// `path` is NULL for text that is in no file.
static Source *add_text(Loader *loader, const char *name, const char *path, const char *bytes,
                        size_t size, Span at) {
    Arena *arena = loader->arena;
    char **text = arena_holder(arena);
    size_t length = 0;
    Error error = {{0}};
    if (!text_decode(bytes, size, text, &length, &error)) {
        diagnostic_error(arena->diagnostics, at, "cannot read '%.200s' as a model: %s", name,
                         error.text);
        return NULL;
    }
    arena_spend(arena, (long)size);
    return add_source(loader, (Source){SOURCE_FILE, name, path, *text, (int)length,
                                       .digest = file_digest(bytes, size)});
}

static Source *read_text(Loader *loader, const char *name, Span at) {
    Arena *arena = loader->arena;
    if (file_has_ending(name, ".nflp") || file_has_ending(name, ".onnx") ||
        file_has_ending(name, ".nnet")) {
        bool is_plan = file_has_ending(name, ".nflp");
        diagnostic_hint(diagnostic_error(arena->diagnostics, at, "'%.700s' is a %s, not a model",
                                         name, is_plan ? "plan" : "network"),
                        is_plan ? "run it with nflrun"
                                : "a model names it, as in 'network policy = \"policy.onnx\";'");
        return NULL;
    }
    char **bytes = arena_holder(arena);
    size_t size = 0;
    Error error = {{0}};
    if (!file_read(name, LIMIT_FILE_BYTES, bytes, &size, &error)) {
        Diagnostic *failure = diagnostic_error(arena->diagnostics, at, "%s", error.text);
        if (!path_resolve(arena, name)) {
            hint_near_file(arena, failure, name);
        }
        return NULL;
    }
    return add_text(loader, name, path_resolve(arena, name), *bytes, size, at);
}

static bool take_in(Loader *loader, const Source *source);

static bool use_module(Loader *loader, const Expr *name) {
    Arena *arena = loader->arena;
    Spelling spelling = {.word = name->text};
    const char *known = "";
    for (int i = 0; module_at(i); i++) {
        const Module *module = module_at(i);
        if (strcmp(module->name, name->text) != 0) {
            spelling_offer(&spelling, module->name);
            known = arena_format(arena, "%s%s%s", known, i ? ", " : "", module->name);
            continue;
        }
        for (int j = 0; j < loader->source_count; j++) {
            if (loader->sources[j]->text == module->text) {
                return true;
            }
        }
        size_t size = strlen(module->text);
        Source source = {SOURCE_MODULE, arena_format(arena, "<stdlib>/%s.nfl", module->name),
                         .text = module->text, .size = (int)size,
                         .digest = file_digest(module->text, size)};
        return take_in(loader, add_source(loader, source));
    }
    Diagnostic *error =
        diagnostic_error(arena->diagnostics, name->span, "unknown module '%s'", name->text);
    if (spelling.best) {
        diagnostic_hint(error, "did you mean '%s'?", spelling.best);
    } else {
        diagnostic_hint(error, "the modules are %s; for a file write 'use \"%s.nfl\";'", known,
                        name->text);
    }
    return false;
}

static bool use_file(Loader *loader, const Expr *path) {
    const char *name = locate(loader, path);
    if (!name) {
        return false;
    }
    int index = find_file(loader, path_resolve(loader->arena, name), NULL);
    if (index >= 0 && loader->reading[index]) {
        diagnostic_error(loader->arena->diagnostics, path->span,
                         "files may not use each other in a circle: '%.200s' leads back here",
                         name);
    }
    if (index >= 0) {
        return !loader->reading[index];
    }
    const Source *source = read_text(loader, name, path->span);
    return source && take_in(loader, source);
}

static bool take_in(Loader *loader, const Source *source) {
    Arena *arena = loader->arena;
    if (loader->depth > LIMIT_USE_DEPTH) {
        diagnostic_fatal(arena->diagnostics, "'use' may be nested at most %d deep",
                         LIMIT_USE_DEPTH);
    }
    loader->depth++;
    loader->reading[source->index] = true;
    StatementList own = {0};
    bool whole = parse_source(arena, source, &own);
    for (int i = 0; i < own.count; i++) {
        Statement *statement = own.items[i];
        arena->diagnostics->statement = statement->span;
        if (statement->kind != STATEMENT_USE) {
            ast_append_statement(arena, &loader->statements, statement);
        } else if (statement->value->kind == EXPR_NAME) {
            whole &= use_module(loader, statement->value);
        } else {
            whole &= use_file(loader, statement->value);
        }
    }
    loader->reading[source->index] = false;
    loader->depth--;
    return whole;
}

bool loader_read_model(Loader *loader, const char *path, const char *text) {
    if (text && strlen(text) > LIMIT_FILE_BYTES) {
        diagnostic_fatal(loader->arena->diagnostics, "a model may have at most %ld bytes",
                         (long)LIMIT_FILE_BYTES);
    }
    const Source *source = text ? add_text(loader, path, NULL, text, strlen(text), (Span){0})
                                : read_text(loader, path, (Span){0});
    return source && take_in(loader, source);
}

// A keyword, as in `-D horizon=50`, names no const.
static bool starts_with_keyword(Arena *arena, const Source *source) {
    int start = (int)strspn(source->text, " \t");
    int length = (int)strcspn(source->text + start, " \t=");
    int kind = token_of_word(source->text + start, length);
    if (kind == TOKEN_NAME) {
        return false;
    }
    const char *word = token_keyword(kind);
    Diagnostic *error =
        diagnostic_error(arena->diagnostics, (Span){source, start, start + length, 1, start + 1},
                         "-D replaces a const, and '%s' is a keyword", word);
    if (kind == TOKEN_HORIZON) {
        diagnostic_hint(error, "declare 'const steps = 25;', write 'horizon steps;' and pass "
                               "'-D steps=50'");
    } else if (kind == TOKEN_PERIOD) {
        diagnostic_hint(error, "declare 'const dt = 0.1;', write 'period dt;' and pass "
                               "'-D dt=0.05'");
    } else {
        diagnostic_hint(error, "declare a 'const', and pass its name, as in '-D dt=0.05'");
    }
    return true;
}

bool loader_read_override(Loader *loader, const char *definition) {
    Arena *arena = loader->arena;
    Source *source = arena_alloc(arena, 1, sizeof *source);
    *source = (Source){SOURCE_OPTION, "-D", .text = definition, .size = (int)strlen(definition)};
    int before = loader->overrides.count;
    if (starts_with_keyword(arena, source) || !parse_source(arena, source, &loader->overrides)) {
        return false;
    }
    if (loader->overrides.count != before + 1) {
        diagnostic_error(arena->diagnostics, (Span){source, 0, source->size, 1, 1},
                         "expected one NAME=VALUE, as in '-D dt=0.05'");
        return false;
    }
    return true;
}

// The path in the model that the substitute of this name replaces, or NULL. Each name that would
// have been right is offered to `spelling`.
static const Expr *replaced_path(Loader *loader, Spelling *spelling) {
    for (int i = 0; i < loader->statements.count; i++) {
        const Statement *statement = loader->statements.items[i];
        if (statement->kind != STATEMENT_NETWORK) {
            continue;
        }
        bool is_list = statement->value->kind == EXPR_LIST;
        ExprList paths =
            is_list ? statement->value->operands : ast_single(loader->arena, statement->value);
        for (int k = 0; k < paths.count; k++) {
            const char *name = statement->name->text;
            name = is_list ? arena_format(loader->arena, "%s[%d]", name, k + 1) : name;
            if (strcmp(name, spelling->word) == 0) {
                return paths.items[k];
            }
            spelling_offer(spelling, name);
        }
    }
    return NULL;
}

bool loader_check_substitutes(Loader *loader) {
    bool fine = true;
    for (int i = 0; i < loader->substitutes.count; i++) {
        Spelling spelling = {.word = loader->substitutes.items[i].name};
        if (replaced_path(loader, &spelling)) {
            continue;
        }
        fine = false;
        Diagnostic *error =
            diagnostic_error(loader->arena->diagnostics, (Span){.source = loader->sources[0]},
                             "there is no network '%.200s' to replace", spelling.word);
        if (spelling.best) {
            diagnostic_hint(error, "did you mean '%s'?", spelling.best);
        } else {
            diagnostic_hint(error, "use the name after 'network', or 'f[2]' for one of a list");
        }
    }
    return fine;
}

// What to read for this path of the model. Its own path is NULL after an error.
static Substitute choose_network(Loader *loader, const Expr *path) {
    for (int i = 0; i < loader->substitutes.count; i++) {
        if (replaced_path(loader, &(Spelling){.word = loader->substitutes.items[i].name}) == path) {
            return loader->substitutes.items[i];
        }
    }
    return (Substitute){.path = locate(loader, path)};
}

static bool read_network(const Loader *loader, Network *network, Substitute chosen,
                         const NetworkOptions *options, Error *error) {
    if (!chosen.bytes && loader->substitutes.convert) {
        chosen.bytes = loader->substitutes.convert(loader->substitutes.context, chosen.path);
        chosen.size = chosen.bytes ? strlen(chosen.bytes) : 0;
    }
    if (chosen.size > NETWORK_MAX_FILE_SIZE) {
        return error_set(error, "%.400s: a network may have at most %d bytes", chosen.path,
                         NETWORK_MAX_FILE_SIZE);
    }
    return chosen.bytes
               ? reader_parse(network, chosen.path, chosen.bytes, chosen.size, options, error)
               : reader_read(network, chosen.path, options, error);
}

int loader_read_network(Loader *loader, const Expr *path, const NetworkOptions *options) {
    Arena *arena = loader->arena;
    Substitute chosen = choose_network(loader, path);
    const char *name = chosen.path;
    if (!name) {
        return -1;
    }
    const char *resolved = chosen.bytes ? NULL : path_resolve(arena, name);
    int index = find_file(loader, resolved, options);
    if (index >= 0) {
        return index;
    }
    Source *source = add_source(loader, (Source){SOURCE_FILE, name, .path = resolved});
    Network *network = &loader->networks[source->index];
    Error error = {{0}};
    if (!read_network(loader, network, chosen, options, &error)) {
        diagnostic_error(arena->diagnostics, path->span, "%s", error.text);
        return -1;
    }
    for (int i = 0; i < network->warning_count; i++) {
        diagnostic_warning(arena->diagnostics, path->span, "%.400s: %s", name,
                           network->warnings[i]);
    }
    loader->options[source->index] = *options;
    source->digest = network->files[0].digest;
    for (int i = 1; i < network->file_count; i++) {
        const NetworkFile *file = &network->files[i];
        add_source(loader, (Source){SOURCE_FILE, file->path, path_resolve(arena, file->path),
                                    .digest = file->digest});
    }
    arena_spend(arena, network->value_count);
    for (int i = 0; i < network->layer_count; i++) {
        loader->weight_count += (long)network->layers[i].rows * network->layers[i].columns;
    }
    if (loader->weight_count > PLAN_MAX_WEIGHTS) {
        diagnostic_fatal(arena->diagnostics,
                         "a model's networks may have at most %d weights in all", PLAN_MAX_WEIGHTS);
    }
    return source->index;
}

void loader_clear(Loader *loader) {
    for (int i = 0; i < loader->source_count; i++) {
        network_clear(&loader->networks[i]);
    }
}
