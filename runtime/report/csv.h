// The sets as a table with a row for each step, or a backward map with a row for each region.
#ifndef NFL_CSV_H
#define NFL_CSV_H

#include "verify/result.h"

// Errors of the stream are left for its owner to find.
void csv_write(const Result *result, FILE *stream);

// A comma and a column's heading, quoted and made harmless to a spreadsheet where need be.
void csv_put_heading(FILE *stream, const char *name, const char *suffix);

#endif
