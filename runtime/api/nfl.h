// libnfl: compiles, verifies and simulates neural feedback loops. docs/c-library.md is its manual.
//
// No function prints, exits or touches signals, and none depends on the caller's locale or
// floating-point mode. Any may run in several threads at once, also on one handle, except that a
// handle must not be changed or freed while another call uses it.
//
// A function that can fail returns NULL or false. If its `error` is not NULL, it then sets `*error`
// to an error that the caller frees. Each nfl_*_free takes NULL. Text is UTF-8. A `const` pointer
// that a function returns lasts as long as its handle, and a `char *` is freed with nfl_free.
#ifndef NFL_H
#define NFL_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct NflError NflError;
typedef struct NflOptions NflOptions;
typedef struct NflModel NflModel;
typedef struct NflResult NflResult;
typedef struct NflSimulation NflSimulation;

const char *nfl_version(void);
void nfl_free(char *text);

// ---- Errors and warnings

// One of the compiler's errors or warnings. Fields may be added at the end.
typedef struct {
    const char *file; // empty where it has no place
    int line;         // from 1, or 0
    int column;
    const char *message;
    const char *hint; // may be empty
} NflDiagnostic;

// What a command would print, with excerpts from the model.
const char *nfl_error_text(const NflError *error);

// Whether the library failed, as when memory runs out. Otherwise the input was bad.
bool nfl_error_is_internal(const NflError *error);

// From index 0, and NULL after the last.
const NflDiagnostic *nfl_error_diagnostic(const NflError *error, int index);

void nfl_error_free(NflError *error);

// ---- Options. Wherever a function takes them, NULL stands for the defaults.

// NULL where memory ran out.
NflOptions *nfl_options_new(void);

// Takes a flag of nflrun, with or without its dashes, and its value: "gap" and "0.01". "set",
// "label", "D" and "I" add to those given before, and others replace them.
bool nfl_options_set(NflOptions *options, const char *name, const char *value, NflError **error);

// Replaces the file of the network `name`, or "name[2]" in a list, by the file at `path`. If
// `bytes` is not NULL, they are copied and stand for that file, whose ending tells their format.
bool nfl_options_network(NflOptions *options, const char *name, const char *path, const void *bytes,
                         size_t size, NflError **error);

// Is asked about each network file before that is read. It returns NULL, or else the network as
// text in POLAR's format, which must last until it is next called or the compilation ends.
typedef const char *NflConverter(void *context, const char *path);
void nfl_options_converter(NflOptions *options, NflConverter *converter, void *context);

// Makes each verification with these options, now or later, return soon with what it has proved.
// It may be called from any thread, and from a signal handler.
void nfl_cancel(NflOptions *options);

void nfl_options_free(NflOptions *options);

// ---- Models. One holds its networks, and never changes.

NflModel *nfl_compile_file(const char *path, const NflOptions *options, NflError **error);

// Messages call the text `name`, and the paths in it count from the folder of `name`.
NflModel *nfl_compile_text(const char *text, const char *name, const NflOptions *options,
                           NflError **error);

// A model as the text of a plan file (.nflp), and back.
char *nfl_model_text(const NflModel *model, NflError **error);
NflModel *nfl_model_parse(const char *text, size_t size, NflError **error);

// The compiler's warnings, or NULL where it had none.
const NflError *nfl_model_warnings(const NflModel *model);

void nfl_model_free(NflModel *model);

// ---- Verification

typedef enum { NFL_UNKNOWN, NFL_VERIFIED, NFL_FALSIFIED } NflVerdict;
typedef enum { NFL_OUTER_LO, NFL_OUTER_HI, NFL_INNER_LO, NFL_INNER_HI } NflSide;
typedef enum { NFL_SUMMARY, NFL_JSON, NFL_CSV, NFL_SVG, NFL_HTML } NflFormat;

// The budget counts from this call. A spec that is falsified or undecided is no failure.
NflResult *nfl_verify(const NflModel *model, const NflOptions *options, NflError **error);

// Joins the results of shards. They are parts of one N, or else their Ns are powers of two and they
// tile the initial set: part K of N is the union of parts 2K - 1 and 2K of 2N.
NflResult *nfl_merge(const NflResult *const *parts, int count, NflError **error);

// The columns are the states and then the outputs. A name is NULL after the last.
int nfl_result_horizon(const NflResult *result);
int nfl_result_state_count(const NflResult *result);
int nfl_result_column_count(const NflResult *result);
const char *nfl_result_column(const NflResult *result, int column);

// Fills `values` with a row of the columns for each step from 0 to the horizon. An unbounded side
// is infinite, and an inner one is NaN where no run was found.
void nfl_result_sets(const NflResult *result, NflSide side, double *values);

// The name of a spec, from index 0, and NULL after the last. There the verdict is NFL_UNKNOWN.
const char *nfl_result_spec(const NflResult *result, int spec);
NflVerdict nfl_result_verdict(const NflResult *result, int spec);

// No run comes closer than this to breaking the spec. NaN after the last spec.
double nfl_result_margin(const NflResult *result, int spec);

// NFL_JSON has all else that a result holds. Only NFL_SVG reads options: "axes", "size", "label"
// and "aspect".
char *nfl_result_text(const NflResult *result, NflFormat format, const NflOptions *options,
                      NflError **error);
NflResult *nfl_result_parse(const char *json, size_t size, NflError **error);

void nfl_result_free(NflResult *result);

// ---- Simulation: one run in plain arithmetic, which proves nothing

// From the middle of each range.
NflSimulation *nfl_simulate(const NflModel *model, const NflOptions *options, NflError **error);

// From the start, and with the disturbances, of the counterexample to `spec`, or with NULL of the
// first one. The model may differ from the one that was verified, in all but its inputs' names.
NflSimulation *nfl_replay(const NflModel *model, const NflResult *result, const char *spec,
                          const NflOptions *options, NflError **error);

// The columns are the states, outputs, params and disturbances. A name is NULL after the last.
int nfl_simulation_horizon(const NflSimulation *simulation);
int nfl_simulation_column_count(const NflSimulation *simulation);
const char *nfl_simulation_column(const NflSimulation *simulation, int column);

// A row of the columns for each step from 0 to the horizon. What is undefined is NaN.
const double *nfl_simulation_values(const NflSimulation *simulation);

// As NFL_SUMMARY, NFL_CSV or NFL_SVG.
char *nfl_simulation_text(const NflSimulation *simulation, NflFormat format,
                          const NflOptions *options, NflError **error);

void nfl_simulation_free(NflSimulation *simulation);

#ifdef __cplusplus
}
#endif

#endif
