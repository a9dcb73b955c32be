// Typed access to the fields of a result file.
//
// The first fault is kept, and from then on every function does nothing and returns a harmless
// value. So a reader can be written straight through, and asks once at the end.
#ifndef NFL_RESULT_FIELDS_H
#define NFL_RESULT_FIELDS_H

#include "verify/result.h"

#include <jansson.h>

typedef struct {
    Error *error;
    bool failed;
    size_t allowance; // how many more items the file is long enough to hold
} FieldReader;

// Parses JSON however it was last saved. The caller releases the value; NULL with an error.
json_t *fields_load(const char *bytes, size_t size, Error *error);

// Records that the field `key` has this problem, unless `fine`. Returns whether all is still well.
bool fields_require(FieldReader *reader, bool fine, const char *key, const char *problem);

// Refuses a count that the file cannot hold, so that a small file cannot claim much memory.
bool fields_allow(FieldReader *reader, const char *key, size_t count);

// Zeroed memory from malloc for an allowed count; NULL after a fault.
void *fields_allocate(FieldReader *reader, const char *key, size_t count, size_t size);

json_t *fields_object(FieldReader *reader, const json_t *parent, const char *key);

// A list of exactly `count` entries, or of any number where `count` is -1.
json_t *fields_list(FieldReader *reader, const json_t *parent, const char *key, int count);

// The caller frees the copy.
char *fields_text(FieldReader *reader, const json_t *value, const char *key);

int fields_count(FieldReader *reader, const json_t *value, const char *key, int least, int most);
long fields_tally(FieldReader *reader, const json_t *parent, const char *key);
bool fields_flag(FieldReader *reader, const json_t *parent, const char *key);

// The place of the field's text in `words`, which ends with NULL.
int fields_word(FieldReader *reader, const json_t *parent, const char *key,
                const char *const *words);

// A null stands for `if_null`, and is a fault where that is zero.
double fields_number(FieldReader *reader, const json_t *parent, const char *key, double if_null);

// Reads the lists `lo` and `hi`, in which a null is an open end.
void fields_box(FieldReader *reader, const json_t *parent, const char *lo, const char *hi,
                Interval *box, int sides);

// Reads `rows` lists of `width` numbers, or an empty list where `width` is zero. A null is NaN.
void fields_rows(FieldReader *reader, const json_t *parent, const char *key, double *values,
                 int rows, int width, int stride);

#endif
