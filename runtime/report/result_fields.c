#include "report/result_fields.h"

#include "support/text.h"

#include <stdlib.h>

static json_t *load_utf8(const char *bytes, size_t size, Error *error) {
    json_error_t syntax;
    json_t *root =
        json_loadb(bytes, size, JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &syntax);
    if (root) {
        return root;
    }
    if (json_error_code(&syntax) == json_error_premature_end_of_input) {
        (void)error_set(error, "the result is %s; run its shard again",
                        size == 0 ? "empty" : "cut off");
    } else if (json_error_code(&syntax) == json_error_invalid_utf8) {
        (void)error_set(error, "line %d is not UTF-8; save the result as UTF-8", syntax.line);
    } else {
        (void)error_set(error, "line %d is not the JSON of a result file: %s", syntax.line,
                        syntax.text);
    }
    return NULL;
}

// Windows PowerShell, for one, writes UTF-16 when output is redirected. What begins as we wrote it
// is spared a copy.
json_t *fields_load(const char *bytes, size_t size, Error *error) {
    if (size >= 2 && bytes[0] == '{' && bytes[1] != '\0') {
        return load_utf8(bytes, size, error);
    }
    char *text = NULL;
    size_t length = 0;
    bool decoded = text_decode(bytes, size, &text, &length, error);
    json_t *root = decoded ? load_utf8(text, length, error) : NULL;
    free(text);
    return root;
}

bool fields_require(FieldReader *reader, bool fine, const char *key, const char *problem) {
    if (!fine && !reader->failed) {
        reader->failed = true;
        (void)error_set(reader->error, "the result is damaged: \"%.80s\" %s", key, problem);
    }
    return !reader->failed;
}

bool fields_allow(FieldReader *reader, const char *key, size_t count) {
    if (fields_require(reader, count <= reader->allowance, key, "is too short")) {
        reader->allowance -= count;
    }
    return !reader->failed;
}

void *fields_allocate(FieldReader *reader, const char *key, size_t count, size_t size) {
    void *block = fields_allow(reader, key, count) ? calloc(count + 1, size) : NULL;
    (void)fields_require(reader, block != NULL, key, "does not fit in memory");
    return block;
}

json_t *fields_object(FieldReader *reader, const json_t *parent, const char *key) {
    json_t *value = json_object_get(parent, key);
    return fields_require(reader, json_is_object(value), key, "is missing or no object") ? value
                                                                                         : NULL;
}

json_t *fields_list(FieldReader *reader, const json_t *parent, const char *key, int count) {
    json_t *value = json_object_get(parent, key);
    (void)fields_require(reader, json_is_array(value), key, "is missing or no list");
    bool fits = count < 0 || json_array_size(value) == (size_t)count;
    return fields_require(reader, fits, key, "has the wrong number of entries") ? value : NULL;
}

char *fields_text(FieldReader *reader, const json_t *value, const char *key) {
    if (!fields_require(reader, json_is_string(value), key, "is missing or no text")) {
        return NULL;
    }
    char *copy = strdup(json_string_value(value));
    (void)fields_require(reader, copy != NULL, key, "does not fit in memory");
    return copy;
}

static double read_whole(FieldReader *reader, const json_t *value, const char *key, double least,
                         double most) {
    double x = json_number_value(value);
    (void)fields_require(reader, json_is_number(value) && x == trunc(x), key,
                         "is missing or no whole number");
    return fields_require(reader, x >= least && x <= most, key, "is out of range") ? x : least;
}

int fields_count(FieldReader *reader, const json_t *value, const char *key, int least, int most) {
    return (int)read_whole(reader, value, key, least, most);
}

long fields_tally(FieldReader *reader, const json_t *parent, const char *key) {
    return (long)read_whole(reader, json_object_get(parent, key), key, 0, 0x1p53);
}

bool fields_flag(FieldReader *reader, const json_t *parent, const char *key) {
    const json_t *value = json_object_get(parent, key);
    return fields_require(reader, !value || json_is_boolean(value), key, "is not true or false") &&
           json_is_true(value);
}

int fields_word(FieldReader *reader, const json_t *parent, const char *key,
                const char *const *words) {
    const char *text = json_string_value(json_object_get(parent, key));
    for (int i = 0; text && words[i]; i++) {
        if (strcmp(text, words[i]) == 0) {
            return i;
        }
    }
    (void)fields_require(reader, false, key, "is missing or has an unknown value");
    return 0;
}

static double read_number(FieldReader *reader, const json_t *value, const char *key,
                          double if_null) {
    if (json_is_null(value) && if_null != 0) {
        return if_null;
    }
    (void)fields_require(reader, json_is_number(value), key, "lacks a number");
    return json_number_value(value);
}

double fields_number(FieldReader *reader, const json_t *parent, const char *key, double if_null) {
    return read_number(reader, json_object_get(parent, key), key, if_null);
}

void fields_box(FieldReader *reader, const json_t *parent, const char *lo, const char *hi,
                Interval *box, int sides) {
    const json_t *lows = fields_list(reader, parent, lo, sides);
    const json_t *highs = fields_list(reader, parent, hi, sides);
    for (int i = 0; i < sides && !reader->failed; i++) {
        box[i] = (Interval){read_number(reader, json_array_get(lows, (size_t)i), lo, -INFINITY),
                            read_number(reader, json_array_get(highs, (size_t)i), hi, INFINITY)};
        (void)fields_require(reader, box[i].lo <= box[i].hi, lo, "is above its upper end");
    }
}

void fields_rows(FieldReader *reader, const json_t *parent, const char *key, double *values,
                 int rows, int width, int stride) {
    const json_t *list = fields_list(reader, parent, key, width > 0 ? rows : 0);
    for (size_t row = 0; row < json_array_size(list) && !reader->failed; row++) {
        const json_t *entries = json_array_get(list, row);
        (void)fields_require(reader, json_array_size(entries) == (size_t)width, key,
                             "has a row of the wrong length");
        for (size_t i = 0; i < (size_t)width && !reader->failed; i++) {
            values[row * (size_t)stride + i] =
                read_number(reader, json_array_get(entries, i), key, NAN);
        }
    }
}
