// The terminal's summary as HTML that fits a narrow screen: lines wrap, and tables are tables.
#ifndef NFL_PAGE_SUMMARY_H
#define NFL_PAGE_SUMMARY_H

#include "verify/result.h"

// Errors of the stream are left for its owner to find.
void page_summary_write(const Result *result, FILE *stream);

#endif
