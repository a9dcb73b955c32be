#include "compile.h"

#include "base/path.h"
#include "check/names.h"
#include "lower/emit.h"
#include "lower/lower.h"

#include <stdlib.h>
#include <string.h>

// On the heap, so that a fatal error's longjmp leaves it intact.
typedef struct {
    const CompileRequest *request;
    Diagnostics diagnostics;
    Arena arena;
    Loader loader;
    Plan *plan; // NULL to print the syntax instead
    FILE *syntax_stream;
} Compilation;

static void print_syntax(const Loader *loader, FILE *stream) {
    for (int i = 0; i < loader->statements.count; i++) {
        if (loader->statements.items[i]->span.source->kind != SOURCE_MODULE) {
            ast_print(loader->statements.items[i], stream);
        }
    }
}

static void protect_sources(Arena *arena, const Loader *loader, const char *plan_path) {
    const char *target = plan_path ? path_resolve(arena, plan_path) : NULL;
    for (int i = 0; target && i < loader->source_count; i++) {
        if (loader->sources[i]->path && strcmp(loader->sources[i]->path, target) == 0) {
            diagnostic_fatal(arena->diagnostics,
                             "the plan would overwrite '%.700s', which it is compiled from",
                             plan_path);
        }
    }
}

static void run_passes(Compilation *compilation) {
    const CompileRequest *request = compilation->request;
    Diagnostics *diagnostics = &compilation->diagnostics;
    Arena *arena = &compilation->arena;
    Loader *loader = &compilation->loader;

    bool whole = loader_read_model(loader, request->model, request->text);
    for (int i = 0; i < request->definition_count; i++) {
        whole &= loader_read_override(loader, request->definitions[i]);
    }
    if (!whole) {
        return;
    }
    if (!compilation->plan) {
        print_syntax(loader, compilation->syntax_stream);
        return;
    }

    if (!loader_check_substitutes(loader)) {
        return;
    }

    // Lowering passes over the names that are in error, and finds what else is wrong.
    int symbol_count = names_check(arena, loader->statements, loader->overrides);
    Model model;
    lower_statements(&model, loader, symbol_count);
    if (diagnostics->error_count > 0) {
        return;
    }

    diagnostics->statement = (Span){.source = loader->sources[0]};
    protect_sources(arena, loader, request->plan_path);
    emit_plan(compilation->plan, &model, loader,
              request->plan_path ? path_beside(arena, request->plan_path, ".") : ".");
    Error error = {{0}};
    if (!plan_validate(compilation->plan, &error)) {
        diagnostic_fatal(diagnostics, "cannot make a plan: %s", error.text);
    }
}

static void run_guarded(Compilation *compilation) {
    jmp_buf escape;
    compilation->diagnostics.escape = &escape;
    if (setjmp(escape) == 0) {
        run_passes(compilation);
    }
    compilation->diagnostics.escape = NULL;
}

static bool run(const CompileRequest *request, Plan *plan, FILE *syntax_stream) {
    Compilation *compilation = calloc(1, sizeof *compilation);
    if (!compilation) {
        (void)fputs("nflc: error: out of memory\n", request->messages);
        return false;
    }
    compilation->request = request;
    compilation->plan = plan;
    compilation->syntax_stream = syntax_stream;
    compilation->arena.diagnostics = &compilation->diagnostics;
    compilation->loader.arena = &compilation->arena;
    compilation->loader.folders = request->folders;
    compilation->loader.folder_count = request->folder_count;
    compilation->loader.substitutes = request->networks;

    run_guarded(compilation);
    diagnostic_print(&compilation->diagnostics, request->messages, request->colour);
    if (request->listener) {
        diagnostic_tell(&compilation->diagnostics, request->listener, request->context);
    }
    bool ok = compilation->diagnostics.error_count == 0;
    loader_clear(&compilation->loader);
    arena_clear(&compilation->arena);
    free(compilation);
    return ok;
}

bool compile_model(const CompileRequest *request, Plan *plan) {
    *plan = (Plan){0};
    bool ok = run(request, plan, NULL);
    if (!ok) {
        plan_clear(plan);
    }
    return ok;
}

bool compile_print_syntax(const CompileRequest *request, FILE *stream) {
    return run(request, NULL, stream);
}
