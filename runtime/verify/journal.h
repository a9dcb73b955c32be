// The course of a run: the result's log of queries and its moments, and the calls of progress.
#ifndef NFL_JOURNAL_H
#define NFL_JOURNAL_H

#include "verify/engine.h"

void journal_log_query(Engine *engine, QueryRecord record);

// Notes the error so many seconds into the run, unless the last moment is too recent.
void journal_note_error(Engine *engine, double seconds, double volume_error);

// Calls the options' `progress`, unless the last call is too recent.
void journal_tell_progress(Engine *engine, double now);

#endif
