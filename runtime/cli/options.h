// nflrun's command line.
#ifndef NFL_OPTIONS_H
#define NFL_OPTIONS_H

#include "api/handles.h"

typedef enum { OUTPUT_JSON, OUTPUT_CSV, OUTPUT_PLOT, OUTPUT_REPORT, OUTPUT_COUNT } OutputKind;

// Its texts are those of `argv`.
typedef struct {
    bool help;
    bool version;
    bool quiet;
    bool merge;
    bool simulate;       // also under --replay
    const char *replay;  // a result file, or NULL
    const char **inputs; // a plan or a model, or the results to merge
    int input_count;
    const char **compiler_words; // -D and -I, each followed by its value
    int compiler_word_count;
    const char *outputs[OUTPUT_COUNT]; // NULL where not asked for
    NflOptions *library;               // all else that the command line settles
} Options;

// `options` needs options_clear in every case.
bool options_parse(Options *options, int argc, char **argv, Error *error);
void options_clear(Options *options);

// The flag that asks for an output.
const char *options_output_flag(OutputKind kind);

extern const char options_help[];

#endif
