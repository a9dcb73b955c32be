// The result file.
#ifndef NFL_RESULT_FILE_H
#define NFL_RESULT_FILE_H

#include "verify/result.h"

enum { RESULT_FILE_FORMAT = 1 };

// Errors of the stream are left for its owner to find.
void result_file_write(const Result *result, FILE *stream);

// The same, with no `<` in it, so that it can stand inside an HTML script element.
void result_file_embed(const Result *result, FILE *stream);

// Both give a result that keeps the promises of result.h, or leave `result` empty.
bool result_file_parse(Result *result, const char *bytes, size_t size, Error *error);
bool result_file_read(Result *result, const char *path, Error *error);

#endif
