#include "check/alias.h"

#include <string.h>

typedef struct {
    const char *names; // with spaces between
    const char *hint;
} Alias;

static const Alias NAMES[] = {
    {"ln", "did you mean 'log'?"},
    {"arcsin", "did you mean 'asin'?"},
    {"arccos", "did you mean 'acos'?"},
    {"arctan", "did you mean 'atan'?"},
    {"arctan2", "did you mean 'atan2'?"},
    {"maximum amax fmax", "did you mean 'max'?"},
    {"minimum amin fmin", "did you mean 'min'?"},
    {"fabs absolute", "did you mean 'abs'?"},
    {"expit logsig", "did you mean 'sigmoid'?"},
    {"\u03c0", "did you mean 'pi'?"},
    {"pow power square", "write a power as 'x^2'"},
    {"e", "write 'exp(x)' for a power of e"},
    {"log2", "write 'log(x) / log(2)'"},
    {"log1p", "write 'log(1 + x)'"},
    {"expm1", "write 'exp(x) - 1'"},
    {"cbrt nthroot", "write 'x^(1 / 3)' for x from 0 up"},
    {"sind cosd tand", "add 'use math;' and write 'sin(radians(x))', or likewise"},
    {"asind acosd atand atan2d", "add 'use math;' and write 'degrees(asin(x))', or likewise"},
    {"cot sec csc", "write 'cos(x) / sin(x)', '1 / cos(x)' or '1 / sin(x)'"},
    {"asinh arcsinh", "write 'log(x + sqrt(x^2 + 1))'"},
    {"acosh arccosh", "write 'log(x + sqrt(x^2 - 1))'"},
    {"atanh arctanh", "write 'log((1 + x) / (1 - x)) / 2'"},
    {"erfc", "write '1 - erf(x)'"},
    {"tansig", "did you mean 'tanh'?"},
    {"poslin", "did you mean 'relu'?"},
    {"softplus", "write 'log(1 + exp(x))'"},
    {"leaky_relu", "write 'max(x, 0.01 * x)'"},
    {"inf Inf", "every range is finite: for a limit on one side write 'x >= 0'"},
    {"t", "write 'time', or 'step' for the number of the step"},
    {"true True", "write a comparison, such as '1 > 0'"},
    {"false False", "write a comparison, such as '1 < 0'"},
    {"where select ifelse", "write 'if condition then a else b', which works entry by entry"},
    {"fmod rem remainder", "write 'mod(a, b)', which has the sign of b"},
    {"int fix trunc rint", "write 'floor(x)', 'ceil(x)' or 'round(x)'"},
    {"clip", "add 'use math;' and write 'clamp(x, low, high)'"},
    {"sat", "add 'use math;' and write 'saturate(x, limit)'"},
    {"sgn", "add 'use math;' and write 'sign(x)'"},
    {"deg2rad", "add 'use math;' and write 'radians(angle)'"},
    {"rad2deg", "add 'use math;' and write 'degrees(angle)'"},
    {"wrapToPi", "add 'use math;' and write 'wrap_angle(angle)'"},
    {"quantize quant", "add 'use math;' and write 'quantise(x, size)'"},
    {"roll circshift", "write 'concat(x[n], x[1:n - 1])', or 'delay(line, x)' with 'use math;'"},
    {"interp1 interp1d lookup", "write 'interp(x, xs, ys)', with the argument first"},
    {"interp2 interp2d",
     "write 'sum([interp(x, xs, Z[i]) * interp(y, ys, eye(n)[i]) for i in 1:n])'"},
    {"polyval", "write 'sum([p[i] * x^(n - i) for i in 1:n])'"},
    {"linspace", "write '[a + (b - a) * i / (n - 1) for i in 0:n - 1]'"},
    {"arange range", "write '[i for i in 1:n]', which includes both ends"},
    {"ones full", "write 'zeros(n) + 1', or 'zeros(m, n) + 1'"},
    {"identity", "did you mean 'eye'?"},
    {"array matrix", "write a vector as '[1, 2]' and a matrix as '[[1, 2], [3, 4]]'"},
    {"concatenate cat vertcat vstack append", "write 'concat(a, b)'"},
    {"horzcat hstack column_stack", "write 'concat(a, b)' for vectors, or 'transpose([a, b])' for "
                                    "the matrix with these columns"},
    {"len size numel shape",
     "write 'length(x)' for the entries of a vector or the rows of a matrix"},
    {"end", "write 'x[length(x)]' for the last entry"},
    {"mldivide linsolve lstsq", "write 'solve(A, b)', for a square A"},
    {"pinv inverse", "write 'inv(A)' or 'solve(A, b)', for a square A"},
    {"det", "there is no determinant: 'solve(A, b)' and 'inv(A)' need none"},
    {"expm c2d", "there is no matrix exponential: write 'der x = A * x;' and 'period 0.1;'"},
    {"reshape repmat tile kron blkdiag block_diag",
     "build it entry by entry, as in '[[f(i, j) for j in 1:n] for i in 1:m]'"},
    {"sort argsort", "there is no sorting, but there are 'min', 'max', 'argmin' and 'argmax'"},
    {"prod", "write it out, as in 'x[1] * x[2] * x[3]'"},
    {"nnz count_nonzero", "write 'sum(if x != 0 then 1 else 0)'"},
    {"matmul mtimes", "write 'A * B'"},
    {"outer", "write 'a * transpose(b)'"},
    {"trace", "write 'sum([A[i, i] for i in 1:n])'"},
    {"diff", "write 'x[2:n] - x[1:n - 1]'"},
    {"cumsum", "write '[sum(x[1:i]) for i in 1:n]'"},
    {"flip flipud", "write '[x[n + 1 - i] for i in 1:n]'"},
    {"rand randn random uniform", "declare a 'disturbance', which takes every value in its range"},
};

static const Alias EXTRA_ARGUMENTS[] = {
    {"norm", "this is the 2-norm: write 'sum(abs(x))' for the 1-norm, and 'max(abs(x))' for the "
             "infinity norm"},
    {"atan", "write 'atan2(y, x)'"},
    {"log", "write 'log(x) / log(base)'"},
    {"round", "write 'round(100 * x) / 100' for two decimals"},
    {"sum mean softmax", "it takes one vector and no axis: join numbers as '[a, b]'"},
    {"eye", "it is square: cut it, as in 'eye(4)[1:2]'"},
    {"interp", "it is always linear, and level beyond the table"},
};

// These come first in a horizon and in a window.
static const Alias STEPS[] = {
    {"inf Inf INF infinity Infinity INFINITY infinite infty oo unbounded unlimited endless ever "
     "none None \u221e",
     "write 'horizon forever;' for runs that have no end, and then 'during [5, forever]'"},
};

static const char *find(const Alias *aliases, size_t count, const char *name) {
    size_t length = strlen(name);
    for (size_t i = 0; i < count; i++) {
        for (const char *word = aliases[i].names; *word; word += strspn(word, " ")) {
            size_t size = strcspn(word, " ");
            if (size == length && memcmp(word, name, size) == 0) {
                return aliases[i].hint;
            }
            word += size;
        }
    }
    return NULL;
}

const char *alias_of_name(const char *name) {
    return find(NAMES, sizeof NAMES / sizeof *NAMES, name);
}

const char *alias_of_step(const char *name) {
    return find(STEPS, sizeof STEPS / sizeof *STEPS, name);
}

const char *alias_of_extra_argument(const char *function) {
    return find(EXTRA_ARGUMENTS, sizeof EXTRA_ARGUMENTS / sizeof *EXTRA_ARGUMENTS, function);
}
