// What each call into the library begins and ends with.
//
// The bounds rest on rounding to nearest with subnormal numbers, and the files on a decimal point.
// A host may have changed either, so a call sets both for its thread, and then puts them back. The
// threads that it starts inherit the floating-point mode.
#ifndef NFL_CALL_H
#define NFL_CALL_H

#include "api/handles.h"

#include <fenv.h>
#include <locale.h>

typedef struct {
    Error error;
    bool internal; // the failure is not the input's fault
    fenv_t host_mode;
    locale_t host_locale;
    locale_t plain;
    FILE *stream; // of call_open_text
    char *text;
    size_t size;
} Call;

void call_begin(Call *call);

// Notes that memory ran out, and returns false.
bool call_starve(Call *call);

// Notes whose fault a failure is, and tells whether there was none.
bool call_outcome(Call *call, VerifyOutcome outcome);

// Returns `succeeded`. If not, it hands the call's error to the caller.
bool call_end(Call *call, bool succeeded, NflError **error);

// For a call that gives text: opens `stream`; and ends the call with what was written to it.
bool call_open_text(Call *call);
char *call_end_text(Call *call, bool succeeded, NflError **error);

#endif
