// Reads a result file's `modes` and `shapes`, either of which may be absent.
#ifndef NFL_RESULT_SHAPES_H
#define NFL_RESULT_SHAPES_H

#include "report/result_fields.h"

// The result has its names and its horizon.
void result_shapes_read(FieldReader *reader, Result *result, const json_t *root);

#endif
