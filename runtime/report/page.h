// A result as one HTML page that needs no other file and no network.
#ifndef NFL_PAGE_H
#define NFL_PAGE_H

#include "verify/result.h"

// Errors of the stream are left for its owner to find.
void page_write(const Result *result, FILE *stream);

#endif
