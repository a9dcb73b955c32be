#include "network/text/nnet.h"

#include "network/scalar/arithmetic.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FIELDS = 2 * PLAN_MAX_LAYER_SIZE };

// The header has a flag that the format no longer uses, and then four rows.
enum { HEADER_LINES = 5 };

// Spreadsheets put quotes around fields and pad short rows with separators.
#define SPACES " \t\f\v\""
#define SEPARATORS ",;"

typedef struct {
    Builder *builder;
    locale_t locale;
    bool lone_slashes; // a line that starts with one slash is a comment too
    char *next;
    int line;
    double *fields; // of the row last parsed
    int count;
} Reader;

// One of the header's rows of minima, maxima, means and ranges.
typedef struct {
    const char *name;
    int line;
    int count; // 0 for free text
    double *values;
} HeaderRow;

typedef struct {
    int layer_count;
    int *sizes;
    HeaderRow minima;
    HeaderRow maxima;
    HeaderRow means;
    HeaderRow ranges;
    bool clips;
    bool normalises;
} Header;

static void point_at(Reader *reader, int line) {
    dense_point_at(reader->builder, (size_t)line);
}

// Skips blank lines and comments. Gives NULL at the end.
static const char *next_line(Reader *reader) {
    while (*reader->next != '\0') {
        char *line = reader->next;
        char *end = strchrnul(line, '\n');
        reader->next = *end == '\0' ? end : end + 1;
        *end = '\0';
        reader->line++;
        char *comment = strstr(line, "//");
        if (comment != NULL) {
            *comment = '\0';
        }
        char first = line[strspn(line, SPACES SEPARATORS)];
        if (first != '\0' && (first != '/' || !reader->lone_slashes)) {
            point_at(reader, reader->line);
            return line;
        }
    }
    return NULL;
}

static const char *need_line(Reader *reader, const char *what) {
    const char *line = reader->builder->ok ? next_line(reader) : NULL;
    if (line == NULL) {
        builder_fail(reader->builder, "the file is cut off here, before %s", what);
    }
    return reader->builder->ok ? line : NULL;
}

static bool parse_fields(Reader *reader, const char *line) {
    reader->count = 0;
    if (strchr(line, ';') != NULL && strchr(line, ',') != NULL) {
        return builder_fail(reader->builder, "this line has semicolons and commas, as if with "
                                             "decimal commas; write numbers as 0.5, not 0,5");
    }
    const char *at = line + strspn(line, SPACES);
    while (at[strspn(at, SPACES SEPARATORS)] != '\0') {
        size_t length = strcspn(at, SPACES SEPARATORS);
        if (length == 0) {
            return builder_fail(reader->builder, "field %d is empty", reader->count + 1);
        }
        char *end = NULL;
        double number = strtod_l(at, &end, reader->locale);
        if (end != at + length) {
            return builder_fail(reader->builder, "expected a number, found '%.*s'",
                                length < DENSE_SHOWN ? (int)length : DENSE_SHOWN, at);
        }
        if (isnan(number)) {
            return builder_fail(reader->builder, "a number is NaN, as when training diverges; "
                                                 "train the network again");
        }
        if (reader->count == MAX_FIELDS) {
            return builder_fail(reader->builder, "a row is longer than the limit of %d numbers",
                                PLAN_MAX_LAYER_SIZE);
        }
        reader->fields[reader->count++] = number;
        at = end + strspn(end, SPACES);
        at += *at == ',' || *at == ';';
        at += strspn(at, SPACES);
    }
    return true;
}

static bool read_fields(Reader *reader, const char *what) {
    const char *line = need_line(reader, what);
    return line != NULL && parse_fields(reader, line);
}

static bool read_sizes(Reader *reader, Header *header) {
    Builder *builder = reader->builder;
    if (!read_fields(reader, "the number of layers")) {
        return false;
    }
    int layers = dense_size(builder, reader->fields[0], "the number of layers", DENSE_MAX_LAYERS);
    bool has_ends = reader->count >= 3;
    double inputs = reader->fields[1];
    double outputs = reader->fields[2];
    header->layer_count = layers;
    header->sizes = builder_scratch(builder, (size_t)layers + 1, sizeof *header->sizes);
    if (header->sizes == NULL || !read_fields(reader, "the layer sizes")) {
        return false;
    }
    if (reader->count != layers + 1 && reader->count != layers + 2) {
        return builder_fail(builder, "expected %d sizes, for the input and %d layers; found %d",
                            layers + 1, layers, reader->count);
    }
    int64_t weights = 0;
    for (int i = 0; i <= layers; i++) {
        header->sizes[i] =
            dense_size(builder, reader->fields[i], "a layer's size", PLAN_MAX_LAYER_SIZE);
        weights += i == 0 ? 0 : (int64_t)header->sizes[i - 1] * header->sizes[i];
    }
    if (weights > PLAN_MAX_WEIGHTS) {
        builder_fail(builder, "the network has more than the limit of %d weights",
                     PLAN_MAX_WEIGHTS);
    }
    builder_allow(builder, (size_t)weights, sizeof(Scalar)); // so that "cut off" is found first
    if (has_ends && (inputs != header->sizes[0] || outputs != header->sizes[layers])) {
        builder_fail(builder,
                     "these sizes have %d inputs and %d outputs, but the line before has %g and %g",
                     header->sizes[0], header->sizes[layers], inputs, outputs);
    }
    return builder->ok;
}

// Counts the fields that hold a number, or at least a digit, and those that do not.
static void count_fields(const Reader *reader, const char *at, int *numbers, int *words) {
    for (at += strspn(at, SPACES SEPARATORS); *at != '\0'; at += strspn(at, SPACES SEPARATORS)) {
        const char *end = at + strcspn(at, SPACES SEPARATORS);
        char *parsed = NULL;
        (void)strtod_l(at, &parsed, reader->locale);
        bool numeric = parsed == end;
        for (; at < end; at++) {
            numeric |= isdigit((unsigned char)*at) != 0;
        }
        *numbers += numeric;
        *words += !numeric;
    }
}

// Numbers with a label or a slip among them must not pass for a remark, or their clipping or
// normalisation would be dropped in silence. So a remark has no number but a leading 0, or else it
// starts with a word, is at least half words, and does not read like a row of the header.
static bool is_free_text(const Reader *reader, const char *line) {
    static const char *const signs[] = {"min", "max", "mean", "range", "[", " -", "=", ","};
    int numbers = 0;
    int words = 0;
    line += strspn(line, SPACES SEPARATORS);
    count_fields(reader, line, &numbers, &words);
    if (numbers == 0 || (numbers == 1 && line[0] == '0' && strcspn(line, SPACES SEPARATORS) == 1)) {
        return words > 0;
    }
    bool remark =
        strcspn(line, "0123456789") >= strcspn(line, SPACES SEPARATORS) && words >= numbers;
    for (size_t i = 0; words < numbers + 3 && i < sizeof signs / sizeof *signs; i++) {
        remark &= strcasestr(line, signs[i]) == NULL;
    }
    return remark;
}

static HeaderRow read_header_row(Reader *reader, const char *name) {
    const char *line = need_line(reader, "the end of the header");
    HeaderRow row = {.name = name, .line = reader->line};
    if (line != NULL && !is_free_text(reader, line) && parse_fields(reader, line)) {
        row.values = builder_scratch(reader->builder, (size_t)reader->count, sizeof *row.values);
    }
    for (; row.values != NULL && row.count < reader->count; row.count++) {
        row.values[row.count] = reader->fields[row.count];
    }
    return row;
}

static bool is_placeholder(const HeaderRow *row) {
    return row->count == 0 || (row->count == 1 && row->values[0] == 0);
}

static void check_limits(Reader *reader, const HeaderRow *row, int inputs) {
    point_at(reader, row->line);
    if (row->count != inputs && row->count != inputs + 1) {
        builder_fail(reader->builder,
                     "expected %d %s, one for each input, but found %d; for no clipping, write a "
                     "lone 0 for both the minima and the maxima",
                     inputs, row->name, row->count);
    }
}

// Readers differ on whether the outputs take the entry after the inputs' or the last one, so more
// than one is accepted only if they agree.
static void check_scales(Reader *reader, const HeaderRow *row, int inputs) {
    point_at(reader, row->line);
    bool ok = row->count > inputs;
    for (int i = 0; ok && i < row->count; i++) {
        ok = i <= inputs || row->values[i] == row->values[inputs];
        if (!isfinite(row->values[i])) {
            builder_fail(reader->builder, "one of the %s is infinite", row->name);
        }
    }
    if (!ok) {
        builder_fail(reader->builder,
                     "expected %d %s, one for each input and one for all outputs, but found %d; "
                     "for no normalisation, write a lone 0 for both the means and the ranges",
                     inputs + 1, row->name, row->count);
    }
}

// Comments may stand anywhere, so they stand for the header only where the file has just the lines
// of the layers without them. Gives the number of header lines that are comments: 0, 4 or all.
// Likewise a line with one slash is a comment where the file has lines to spare, and else a remark.
static int count_commented_header(Reader *reader, const Header *header) {
    int lacking = HEADER_LINES;
    for (int layer = 1; layer <= header->layer_count; layer++) {
        lacking += 2 * header->sizes[layer];
    }
    int seen = 0;
    int comments = 0; // in a row, up to the header's last line
    for (const char *at = reader->next; *(at += strspn(at, SPACES SEPARATORS "\n")) != '\0';
         at = strchrnul(at, '\n')) {
        bool is_comment = strncmp(at, "//", 2) == 0;
        lacking -= !is_comment;
        if (seen++ < HEADER_LINES) {
            comments = is_comment ? comments + 1 : 0;
        }
    }
    reader->lone_slashes = lacking < 0;
    return comments >= HEADER_LINES - 1 && lacking == comments ? comments : 0;
}

static bool read_header(Reader *reader, Header *header) {
    if (!read_sizes(reader, header)) {
        return false;
    }
    int inputs = header->sizes[0];
    int commented = count_commented_header(reader, header);
    if (commented < HEADER_LINES) {
        need_line(reader, "the end of the header");
    }
    if (commented > 0) {
        return reader->builder->ok;
    }
    header->minima = read_header_row(reader, "minima");
    header->maxima = read_header_row(reader, "maxima");
    header->means = read_header_row(reader, "means");
    header->ranges = read_header_row(reader, "ranges");
    header->clips = !is_placeholder(&header->minima) || !is_placeholder(&header->maxima);
    header->normalises = !is_placeholder(&header->means) || !is_placeholder(&header->ranges);
    if (header->clips) {
        check_limits(reader, &header->minima, inputs);
        check_limits(reader, &header->maxima, inputs);
    }
    if (header->normalises) {
        check_scales(reader, &header->means, inputs);
        check_scales(reader, &header->ranges, inputs);
    }
    return reader->builder->ok;
}

static void prepare_inputs(Reader *reader, const Header *header, Scalar *x) {
    Builder *builder = reader->builder;
    int inputs = header->sizes[0];
    point_at(reader, header->maxima.line);
    bool all_zero = header->clips;
    for (int i = 0; header->clips && i < inputs; i++) {
        double lo = header->minima.values[i];
        double hi = header->maxima.values[i];
        if (lo > hi) {
            builder_fail(builder, "input %d has its maximum %g below its minimum %g", i + 1, hi,
                         lo);
        }
        all_zero &= lo == 0 && hi == 0;
        x[i] = arithmetic_max(builder, x[i], scalar_of(lo));
        x[i] = arithmetic_min(builder, x[i], scalar_of(hi));
    }
    if (all_zero) {
        builder_fail(builder, "every input is clipped to 0; for no clipping, write a lone 0 for "
                              "both the minima and the maxima");
    }
    point_at(reader, header->ranges.line);
    if (header->normalises && header->ranges.values[inputs] == 0) {
        builder_fail(builder, "the range of the outputs is 0; write 1 for no scaling");
    }
    for (int i = 0; header->normalises && i < inputs; i++) {
        if (header->ranges.values[i] == 0) {
            builder_fail(builder, "the range of input %d is 0; write 1 for no scaling", i + 1);
        }
        x[i] = arithmetic_subtract(builder, x[i], scalar_of(header->means.values[i]));
        x[i] = arithmetic_divide(builder, x[i], scalar_of(header->ranges.values[i]));
    }
}

static void read_rows(Reader *reader, const char *kind, int layer, ScalarMatrix shape,
                      Scalar *entries) {
    for (int i = 0; i < shape.rows; i++) {
        char what[80];
        (void)snprintf(what, sizeof what, "row %d of %d of layer %d's %s", i + 1, shape.rows, layer,
                       kind);
        if (!read_fields(reader, what)) {
            return;
        }
        if (reader->count != shape.columns) {
            const char *hint = reader->count > shape.columns ? " (write 0.5, not 0,5)" : "";
            builder_fail(reader->builder, "expected %d number%s in %s, found %d%s", shape.columns,
                         shape.columns == 1 ? "" : "s", what, reader->count,
                         *reader->next == '\0' && *hint == '\0' ? "; the file is cut off" : hint);
            return;
        }
        for (int j = 0; j < shape.columns; j++) {
            if (!isfinite(reader->fields[j])) {
                builder_fail(reader->builder, "a weight is infinite; train the network again");
            }
            *entries++ = scalar_of(reader->fields[j]);
        }
    }
}

static Scalar *read_layer(Reader *reader, const Header *header, int layer, const Scalar *x) {
    Builder *builder = reader->builder;
    int rows = header->sizes[layer];
    int columns = header->sizes[layer - 1];
    Scalar *weights = builder_scratch(builder, (size_t)rows * (size_t)columns, sizeof *weights);
    Scalar *bias = builder_scratch(builder, (size_t)rows, sizeof *bias);
    if (!builder->ok) {
        return NULL;
    }
    ScalarMatrix matrix = {weights, rows, columns, columns, 1};
    read_rows(reader, "weights", layer, matrix, weights);
    read_rows(reader, "biases", layer, (ScalarMatrix){bias, rows, 1, 1, 1}, bias);
    Activation activation = activation_find(layer < header->layer_count ? "Relu" : "Identity");
    return dense_layer(builder, matrix, bias, activation, x);
}

static void read_network(Reader *reader) {
    Builder *builder = reader->builder;
    Header header = {0};
    if (!read_header(reader, &header)) {
        return;
    }
    int inputs = header.sizes[0];
    int outputs = header.sizes[header.layer_count];
    Scalar *x = dense_inputs(builder, inputs);
    if (x != NULL) {
        prepare_inputs(reader, &header, x);
    }
    for (int layer = 1; x != NULL && layer <= header.layer_count; layer++) {
        x = read_layer(reader, &header, layer, x);
    }
    if (x == NULL) {
        return;
    }
    if (next_line(reader) != NULL) {
        builder_fail(builder, "the file goes on after the last layer; check the sizes at its top");
    }
    for (int i = 0; header.normalises && i < outputs; i++) {
        x[i] = arithmetic_multiply(builder, x[i], scalar_of(header.ranges.values[inputs]));
        x[i] = arithmetic_add(builder, x[i], scalar_of(header.means.values[inputs]));
    }
    builder_set_outputs(builder, x, outputs);
}

void nnet_read(Builder *builder, const DenseText *source) {
    Reader reader = {
        .builder = builder, .locale = source->locale, .lone_slashes = true, .next = source->text};
    dense_refuse_activations(builder);
    reader.fields = builder_scratch(builder, MAX_FIELDS, sizeof *reader.fields);
    if (reader.fields != NULL) {
        read_network(&reader);
    }
}
