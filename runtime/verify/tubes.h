// What a result says of an exact flow between its samples.
#ifndef NFL_TUBES_H
#define NFL_TUBES_H

#include "solver/search/worker.h"
#include "verify/result.h"

// Fills in the tubes from the result's sets, and the choices in `start`. Those that there is no
// time for stay unbounded. False where memory ran out.
bool tubes_conclude(Result *result, Worker *worker, const Interval *start, Deadline deadline);

// Gives a run that ends `part` of a period after its step its time, and room for its path.
bool tubes_begin_path(const Result *result, ResultRun *run, double part);

// Adds the path over the period from `step`, which the simulator has just evaluated in one lane.
void tubes_extend_path(const Result *result, ResultRun *run, Simulator *simulator, int step,
                       double part);

#endif
