// Finds and reads all that a model is made of: its own text, what it uses, and its networks. Each
// file is read once, however often it is named, unless it is a network with other options.
#ifndef NFL_LOADER_H
#define NFL_LOADER_H

#include "network/network.h"
#include "syntax/ast.h"
#include "syntax/substitute.h"

// Start with `arena`, the folders and the substitutes set, and the rest zeroed.
typedef struct {
    Arena *arena;
    const char *const *folders; // searched after the folder of the file that names a path
    int folder_count;
    Substitutes substitutes;

    Source *sources[LIMIT_FILES];
    bool reading[LIMIT_FILES];     // whether the source's statements are still being taken in
    Network networks[LIMIT_FILES]; // by the index of the source
    NetworkOptions options[LIMIT_FILES];
    int source_count;
    int depth;
    long weight_count;

    StatementList statements; // each `use` is replaced by what it brings in
    StatementList overrides;
} Loader;

// Both return false if a statement was lost, in which case further checks would only mislead.
// Unless `text` is NULL, it stands for the file.
bool loader_read_model(Loader *loader, const char *path, const char *text);
bool loader_read_override(Loader *loader, const char *definition);

// Reports each substitute that replaces no network of the model.
bool loader_check_substitutes(Loader *loader);

// Returns an index into `networks`, or -1 after reporting why not.
int loader_read_network(Loader *loader, const Expr *path, const NetworkOptions *options);

void loader_clear(Loader *loader);

#endif
