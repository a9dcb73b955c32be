// The period, the horizon and the specs' windows. Seconds become steps once the period is known,
// wherever in the model that is given.
#ifndef NFL_TIMING_H
#define NFL_TIMING_H

#include "lower/evaluate.h"
#include "lower/model.h"

// A horizon, or an end of a window.
typedef struct {
    const Expr *expr; // NULL where it is absent or in error
    Constant seconds; // if it is written so
    int step;
    Ball part; // of the period that follows the step
    bool is_forever;
} Moment;

typedef struct {
    Evaluator *evaluator;
    Model *model;
    const Statement *period;
    Moment horizon;
    Moment *windows; // the two ends of each spec's
    bool reads_seconds;
    const Statement *settling; // the first `eventually always`
} Timing;

void timing_lower_period(Timing *timing, const Statement *statement);
void timing_lower_horizon(Timing *timing, const Statement *statement);

// Of the spec that is to be the model's next. False after an error.
bool timing_lower_window(Timing *timing, const Statement *spec);

// Sets the model's horizon and its specs' steps, once all statements are lowered.
void timing_settle(Timing *timing, bool has_der);

#endif
