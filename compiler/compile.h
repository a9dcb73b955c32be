// The compiler as a whole: from a model's path to its plan.
#ifndef NFL_COMPILE_H
#define NFL_COMPILE_H

#include "base/diagnostic.h"
#include "plan/plan.h"
#include "syntax/substitute.h"

typedef struct {
    const char *model;
    const char *text;           // if not NULL, it stands for the model's file
    const char *const *folders; // -I
    int folder_count;
    const char *const *definitions; // -D
    int definition_count;
    Substitutes networks;
    const char *plan_path; // where the plan will be kept, or NULL for the current folder
    FILE *messages;        // for errors and warnings
    bool colour;
    DiagnosticListener *listener; // is also told each of them; may be NULL
    void *context;
} CompileRequest;

// Gives a valid plan, or leaves `plan` empty and says why.
bool compile_model(const CompileRequest *request, Plan *plan);

// Only parses, and prints the statements of the model and of the files that it uses.
bool compile_print_syntax(const CompileRequest *request, FILE *stream);

#endif
