// Words a syntax error: what was expected, what was found, and what the writer likely meant.
#ifndef NFL_MISTAKE_H
#define NFL_MISTAKE_H

#include "syntax/grammar.h"

// The grammar has just refused `found`, in the statement that starts with `first`.
void mistake_report(const Grammar *grammar, Token first, Token previous, Token found);

// Whether two neighbours in a list read like one number, as in `0,5`.
bool mistake_has_decimal_comma(ExprList items);

// For a list of the wrong length: adds a hint if that is so.
void mistake_hint_decimal_comma(Diagnostic *diagnostic, ExprList items);

// Warns of a list like `[1 -2]`, which has two entries in MATLAB and one here.
void mistake_warn_of_spaced_list(Diagnostics *diagnostics, ExprList items);

#endif
