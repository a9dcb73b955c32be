#include "plan/format.h"

#include <string.h>

const char *const format_atoms[] = {
    [ATOM_SIN] = "sin",
    [ATOM_COS] = "cos",
    [ATOM_TAN] = "tan",
    [ATOM_ASIN] = "asin",
    [ATOM_ACOS] = "acos",
    [ATOM_ATAN] = "atan",
    [ATOM_SINH] = "sinh",
    [ATOM_COSH] = "cosh",
    [ATOM_TANH] = "tanh",
    [ATOM_EXP] = "exp",
    [ATOM_LOG] = "log",
    [ATOM_SQRT] = "sqrt",
    [ATOM_ABS] = "abs",
    [ATOM_RELU] = "relu",
    [ATOM_SIGMOID] = "sigmoid",
    [ATOM_POW] = "pow",
    [ATOM_ELU] = "elu",
    [ATOM_LEAKY_RELU] = "leaky_relu",
    [ATOM_SOFTPLUS] = "softplus",
    [ATOM_FLOOR] = "floor",
    [ATOM_CEIL] = "ceil",
    [ATOM_ROUND] = "round",
    [ATOM_ROUND_EVEN] = "round_even",
    [ATOM_ERF] = "erf",
    [ATOM_SOFTSIGN] = "softsign",
    [ATOM_OVERFLOW_CHECK] = "overflow_check",
    [ATOM_SILU] = "silu",
    [ATOM_GELU] = "gelu",
    [ATOM_GELU_TANH] = "gelu_tanh",
    [ATOM_MISH] = "mish",
    [ATOM_KIND_COUNT] = NULL,
};

const char *const format_nodes[] = {
    [NODE_AFFINE] = "affine", [NODE_DENSE] = "dense",
    [NODE_ATOM] = "atom",     [NODE_PRODUCT] = "product",
    [NODE_MIN] = "min",       [NODE_MAX] = "max",
    [NODE_SELECT] = "select", [NODE_ATAN2] = "atan2",
    [NODE_MOD] = "mod",       [NODE_ARGMAX] = "argmax",
    [NODE_PICK] = "pick",     [NODE_STEP] = "step",
    [NODE_LOOKUP] = "interp", NULL,
};

const char *const format_conditions[] = {
    [CONDITION_LESS] = "<",
    [CONDITION_LESS_EQUAL] = "<=",
    [CONDITION_GREATER] = ">",
    [CONDITION_GREATER_EQUAL] = ">=",
    [CONDITION_AND] = "and",
    [CONDITION_OR] = "or",
    NULL,
};

const char *const format_specs[] = {
    [SPEC_ALWAYS] = "always",
    [SPEC_NEVER] = "never",
    [SPEC_EVENTUALLY] = "eventually",
    NULL,
};

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void format_write_base64(FILE *stream, const void *bytes, size_t size) {
    const unsigned char *data = bytes;
    for (size_t start = 0; start < size; start += 3) {
        size_t left = size - start;
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++) {
            group = group << 8 | (i < left ? data[start + i] : 0U);
        }
        for (size_t i = 0; i < 4; i++) {
            (void)putc_unlocked(i <= left ? alphabet[group >> (18 - 6 * i) & 63] : '=', stream);
        }
    }
}

size_t format_base64_size(const char *text, size_t length) {
    if (length < 4) {
        return 0;
    }
    return length / 4 * 3 - (text[length - 1] == '=') - (text[length - 2] == '=');
}

bool format_read_base64(const char *text, size_t length, void *bytes) {
    if (length % 4 != 0) {
        return false;
    }
    enum { INVALID = 64 };
    unsigned char digits[256];
    memset(digits, INVALID, sizeof digits);
    for (int i = 0; i < 64; i++) {
        digits[(unsigned char)alphabet[i]] = (unsigned char)i;
    }
    const unsigned char *in = (const unsigned char *)text;
    unsigned char *out = bytes;
    size_t left = format_base64_size(text, length);
    unsigned seen = 0;
    for (; left >= 3; left -= 3, in += 4, out += 3) {
        unsigned a = digits[in[0]];
        unsigned b = digits[in[1]];
        unsigned c = digits[in[2]];
        unsigned d = digits[in[3]];
        seen |= a | b | c | d;
        out[0] = (unsigned char)(a << 2 | b >> 4);
        out[1] = (unsigned char)(b << 4 | c >> 2);
        out[2] = (unsigned char)(c << 6 | d);
    }
    for (size_t i = 0; i < left; i++) {
        unsigned high = digits[in[i]];
        unsigned low = digits[in[i + 1]];
        seen |= high | low;
        out[i] = (unsigned char)(high << (2 + 2 * i) | low >> (4 - 2 * i));
    }
    return (seen & INVALID) == 0;
}
