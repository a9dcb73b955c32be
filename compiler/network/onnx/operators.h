// The ONNX operators, in one table for each family. Each table ends with an empty row.
#ifndef NFL_OPERATORS_H
#define NFL_OPERATORS_H

#include "network/onnx/operation.h"

extern const Operator operators_choice[];
extern const Operator operators_constant[];
extern const Operator operators_convolution[];
extern const Operator operators_elementwise[];
extern const Operator operators_index[];
extern const Operator operators_layout[];
extern const Operator operators_linear[];
extern const Operator operators_normalization[];
extern const Operator operators_recurrent[];
extern const Operator operators_reduction[];

#endif
