// Errors and warnings, gathered as data and printed at the end. Reporting allocates nothing.
#ifndef NFL_DIAGNOSTIC_H
#define NFL_DIAGNOSTIC_H

#include "base/limit.h"
#include "base/source.h"

#include <setjmp.h>
#include <stdbool.h>
#include <stdio.h>

#define DIAGNOSTIC_FORMAT(at) __attribute__((format(printf, at, (at) + 1)))

typedef struct {
    Span span;
    char message[1280];
    char hint[640]; // how to mend it; may be empty
    Span note_span; // another place that bears on it
    const char *note;
} Diagnostic;

typedef struct {
    Diagnostic errors[LIMIT_MESSAGES + 1]; // the last is kept for a fatal one
    int error_count;
    Diagnostic warnings[LIMIT_MESSAGES];
    int warning_count;
    Diagnostic discarded; // receives repeats, and warnings past the limit
    Span statement;       // what is being compiled: a limit that is passed is blamed on it
    Span call;            // the innermost call in the user's own text that is being expanded
    jmp_buf *escape;      // where a fatal error goes
} Diagnostics;

// Both return the entry, so that a hint or a note can be added. One error too many is fatal.
Diagnostic *diagnostic_error(Diagnostics *all, Span span, const char *format, ...)
    DIAGNOSTIC_FORMAT(3);
Diagnostic *diagnostic_warning(Diagnostics *all, Span span, const char *format, ...)
    DIAGNOSTIC_FORMAT(3);

void diagnostic_hint(Diagnostic *diagnostic, const char *format, ...) DIAGNOSTIC_FORMAT(2);

// `text` must outlive the diagnostic.
void diagnostic_note(Diagnostic *diagnostic, Span span, const char *text);

// Reports an error at the current statement and abandons the compilation.
_Noreturn void diagnostic_fatal(Diagnostics *all, const char *format, ...) DIAGNOSTIC_FORMAT(2);

// The span itself or, for one inside a standard module, the user's call that led there.
Span diagnostic_blame(const Diagnostics *all, Span span);

// A span's text for use in a message: on one line, and cut short if it is long.
typedef struct {
    char text[64];
} Quote;

Quote diagnostic_quote(Span span);

// Prints the errors in the order of the text or, if there is none, the warnings.
void diagnostic_print(const Diagnostics *all, FILE *stream, bool colour);

// Its texts last only while the listener runs.
typedef struct {
    const char *file;
    int line;
    int column;
    const char *text;
    const char *hint;
} DiagnosticData;

typedef void DiagnosticListener(void *context, const DiagnosticData *diagnostic);

// Hands over those that diagnostic_print prints, in the same order.
void diagnostic_tell(const Diagnostics *all, DiagnosticListener *listener, void *context);

#endif
