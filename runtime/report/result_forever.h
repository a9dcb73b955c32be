// Reads what a result file has only for runs without an end.
#ifndef NFL_RESULT_FOREVER_H
#define NFL_RESULT_FOREVER_H

#include "report/result_fields.h"
#include "verify/result.h"

// `beyond` and what goes with it, once the names are read.
void result_forever_read(FieldReader *reader, Result *result, const json_t *root);

// The spec's kind, and whether it is open or settles.
void result_forever_read_kind(FieldReader *reader, const json_t *object, ResultSpec *spec);

// For how long the spec is proved, once its verdict is read.
void result_forever_read_spec(FieldReader *reader, const Result *result, const json_t *object,
                              ResultSpec *spec);

// Reads the end of a counterexample if that lies past the horizon, and gives the run as far as the
// horizon, which the caller releases.
json_t *result_forever_read_late(FieldReader *reader, const Result *result, json_t *run,
                                 ResultSpec *spec);

#endif
