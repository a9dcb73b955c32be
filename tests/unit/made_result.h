// Results made without the engine, for the tests of what is done with them.
#ifndef NFL_MADE_RESULT_H
#define NFL_MADE_RESULT_H

#include "verify/result.h"

// States x in [0, 4] and y in [0, 1], an output `total`, a param m and a disturbance w, over 8
// steps. At step k, column c is bounded by [k + c, k + c + 2] and runs span its middle half. The
// specs `low` (always x <= 20) and `clear` (never x >= 1 and y >= 5) are verified by 0.5 to 1.
void made_result(Result *result);

// A run in which x starts at `start`, and column c is start + k + c at step k.
void made_run(ResultRun *run, const Result *result, int step, double start);

void made_falsified(Result *result, int spec, int step, double start, double margin);
void made_warning(Result *result, int line, int step, bool with_run);

// Adds a region to the map of spec 0.
void made_region(Result *result, Interval x, Interval y, RegionVerdict verdict);

void made_rename(Result *result, int name, const char *text);

// What `write` puts on a stream. The caller frees it.
char *made_text(void (*write)(const Result *, FILE *), const Result *result);

// Fail the test, and show the text, unless it has or lacks the part.
void made_expect(const char *text, const char *part);
void made_expect_no(const char *text, const char *part);

// A seeded stream of random bits, and of numbers in [0, 1).
uint64_t made_bits(uint64_t *seed);
double made_uniform(uint64_t *seed);

#endif
