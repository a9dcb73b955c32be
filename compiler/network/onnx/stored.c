#include "network/onnx/stored.h"

#include "network/onnx/integer.h"
#include "network/scalar/rounding.h"
#include "support/file.h"

#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { LOCATION_EXTERNAL = 1, MAX_FILES = 4096 };

struct StoredFile {
    StoredFile *next;
    const char *location;
    char *bytes;
    size_t size;
};

void stored_clear(Store *store) {
    for (StoredFile *file = store->files; file != NULL; file = file->next) {
        free(file->bytes);
    }
    store->files = NULL;
}

static bool is_below(const char *path, const char *folder) {
    size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
    return strncmp(path, folder, length) == 0 && path[length] == '/';
}

static bool climbs_out(const char *location) {
    if (location[0] == '/') {
        return true;
    }
    for (const char *part = location; *part != '\0'; part += strspn(part, "/")) {
        size_t length = strcspn(part, "/");
        if (length == 2 && strncmp(part, "..", 2) == 0) {
            return true;
        }
        part += length;
    }
    return false;
}

// Sets `path` to the data file as the user would name it. Its real place must be within the folder
// that holds the network or, if the network is a link, the folder that holds its target.
static bool locate(Builder *builder, const char *network, const char *location, char *path) {
    static const char leaves[] = "leaves the network's folder; put the data beside the network";
    if (climbs_out(location)) {
        return builder_fail(builder, "its external data '%.200s' %s", location, leaves);
    }
    int kept = file_folder_length(network);
    char real[PATH_MAX];
    char folder[PATH_MAX];
    (void)snprintf(path, PATH_MAX, "%.*s.", kept, network);
    bool found = realpath(path, folder) != NULL &&
                 snprintf(path, PATH_MAX, "%.*s%s", kept, network, location) < PATH_MAX &&
                 realpath(path, real) != NULL;
    if (!found) {
        return builder_fail(builder,
                            "its external data '%.200s' is missing; copy that file along with the "
                            "network, or export the network as one file",
                            location);
    }
    if (!is_below(real, folder) &&
        (realpath(network, folder) == NULL || !is_below(real, dirname(folder)))) {
        return builder_fail(builder, "its external data '%.200s' is a link that %s", location,
                            leaves);
    }
    struct stat status;
    return (stat(real, &status) == 0 && S_ISREG(status.st_mode)) ||
           builder_fail(builder, "its external data '%.200s' is not a plain file", location);
}

static const StoredFile *open_file(Builder *builder, Store *store, const char *location) {
    for (const StoredFile *file = store->files; file != NULL; file = file->next) {
        if (strcmp(file->location, location) == 0) {
            return file;
        }
    }
    if (builder->network->file_count > MAX_FILES) {
        builder_fail(builder, "the network has more than the limit of %d data files", MAX_FILES);
    }
    char path[PATH_MAX];
    StoredFile *file = builder_scratch(builder, 1, sizeof *file);
    if (file == NULL || !locate(builder, store->network_path, location, path)) {
        return NULL;
    }
    Error cause;
    size_t room = NETWORK_MAX_FILE_SIZE - store->total_size;
    if (!file_read(path, room, &file->bytes, &file->size, &cause)) {
        builder_fail(builder, "%s", cause.text);
        return NULL;
    }
    file->location = location;
    file->next = store->files;
    store->files = file;
    store->total_size += file->size;
    builder_add_file(builder, path, file->bytes, file->size);
    static const char pointer[] = "version https://git-lfs";
    if (strncmp(file->bytes, pointer, sizeof pointer - 1) == 0) {
        builder_fail(builder, "its external data '%.200s' is a Git LFS pointer; run 'git lfs pull'",
                     location);
    }
    return builder->ok ? file : NULL;
}

static const char *external_entry(const Onnx__Tensor *stored, const char *key) {
    for (size_t i = 0; i < stored->n_external; i++) {
        if (strcmp(stored->external[i]->key, key) == 0) {
            return stored->external[i]->value;
        }
    }
    return NULL;
}

static size_t external_size(Builder *builder, const Onnx__Tensor *stored, const char *key,
                            size_t fallback) {
    const char *text = external_entry(stored, key);
    if (text == NULL) {
        return fallback;
    }
    if (text[0] == '\0' || text[strspn(text, "0123456789")] != '\0') {
        builder_fail(builder, "the %s of its external data is '%.40s', not a number", key, text);
    }
    return strtoull(text, NULL, 10);
}

static const uint8_t *external_bytes(Builder *builder, Store *store, const Onnx__Tensor *stored,
                                     size_t needed) {
    const char *location = external_entry(stored, "location");
    if (location == NULL) {
        builder_fail(builder, "its external data has no location");
        return NULL;
    }
    size_t offset = external_size(builder, stored, "offset", 0);
    size_t length = external_size(builder, stored, "length", needed);
    if (length != needed) {
        builder_fail(builder, "its external data has %zu bytes, and its shape needs %zu", length,
                     needed);
    }
    const StoredFile *file = open_file(builder, store, location);
    if (file != NULL && (offset > file->size || needed > file->size - offset)) {
        builder_fail(builder, "its external data '%.200s' is cut off", location);
    }
    return file != NULL && builder->ok ? (const uint8_t *)file->bytes + offset : NULL;
}

static double from_float16(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 31);
    double fraction = (double)(bits & 1023);
    double size = exponent == 0 ? ldexp(fraction, -24) : ldexp(1024 + fraction, exponent - 25);
    if (exponent == 31) {
        size = fraction == 0 ? INFINITY : NAN;
    }
    return bits >> 15 & 1 ? -size : size;
}

static Scalar from_bits(int type, uint64_t bits) {
    TensorType info = tensor_type(type);
    if (!info.real) {
        uint64_t sign = info.is_signed ? UINT64_C(1) << (info.bits - 1) : 0;
        return integer_scalar((Integer)(bits ^ sign) - sign);
    }
    double wide = 0;
    if (type == TENSOR_DOUBLE) {
        memcpy(&wide, &bits, sizeof wide);
    } else if (type == TENSOR_FLOAT16) {
        wide = from_float16(bits);
    } else {
        uint32_t word = (uint32_t)(bits << (32 - info.bits)); // a bfloat16 is half of a float
        float narrow = 0;
        memcpy(&narrow, &word, sizeof narrow);
        wide = narrow;
    }
    return scalar_of(wide);
}

static Scalar raw_entry(int type, const uint8_t *bytes, size_t width) {
    uint64_t bits = 0;
    for (size_t i = width; i-- > 0;) {
        bits = bits << 8 | bytes[i];
    }
    return from_bits(type, bits);
}

static size_t typed_count(const Onnx__Tensor *stored) {
    switch (stored->type) {
    case TENSOR_FLOAT:
        return stored->n_floats;
    case TENSOR_DOUBLE:
        return stored->n_doubles;
    case TENSOR_INT64:
        return stored->n_int64s;
    case TENSOR_UINT32:
    case TENSOR_UINT64:
        return stored->n_uint64s;
    default:
        return stored->n_int32s;
    }
}

static Scalar typed_entry(const Onnx__Tensor *stored, size_t index) {
    switch (stored->type) {
    case TENSOR_FLOAT:
        return scalar_of(stored->floats[index]);
    case TENSOR_DOUBLE:
        return scalar_of(stored->doubles[index]);
    case TENSOR_INT64:
        return integer_scalar(stored->int64s[index]);
    case TENSOR_UINT32:
    case TENSOR_UINT64:
        return integer_scalar(stored->uint64s[index]);
    default:
        return tensor_type(stored->type).real
                   ? from_bits(stored->type, (uint16_t)stored->int32s[index])
                   : integer_scalar(stored->int32s[index]);
    }
}

static bool read_shape(Builder *builder, const Onnx__Tensor *stored, Shape *shape) {
    TensorType info = tensor_type(stored->type);
    if (info.bits == 0) {
        return builder_fail(builder, "its type is %s; export the network with float weights",
                            info.name);
    }
    if (stored->has_segment) {
        return builder_fail(builder, "tensors in segments are not supported");
    }
    if (stored->n_dims > TENSOR_MAX_RANK) {
        return builder_fail(builder, "it has more than the limit of %d dimensions",
                            TENSOR_MAX_RANK);
    }
    for (size_t i = 0; i < stored->n_dims; i++) {
        shape->dims[shape->rank++] = stored->dims[i];
    }
    return true;
}

const Tensor *stored_tensor(Builder *builder, Store *store, const Onnx__Tensor *stored) {
    Shape shape = {0};
    if (!read_shape(builder, stored, &shape)) {
        return NULL;
    }
    Tensor *tensor = tensor_create(builder, stored->type, shape);
    if (tensor == NULL) {
        return NULL;
    }
    size_t count = (size_t)tensor->count;
    size_t width = (size_t)tensor_type(stored->type).bits / 8;
    FloatFormat format = tensor_format(builder, stored->type);
    const uint8_t *raw = stored->raw.len > 0 ? stored->raw.data : NULL;
    if (stored->location == LOCATION_EXTERNAL) {
        raw = external_bytes(builder, store, stored, count * width);
    } else if (raw != NULL ? stored->raw.len != count * width : typed_count(stored) != count) {
        builder_fail(builder, "its data does not fit its shape %s", tensor_shape_text(shape).text);
    }
    for (size_t i = 0; builder->ok && i < count; i++) {
        Scalar entry =
            raw != NULL ? raw_entry(stored->type, raw + i * width, width) : typed_entry(stored, i);
        if (stored->type == TENSOR_BOOL) {
            entry = scalar_of(!scalar_is(entry, 0));
        } else if (stored->type == TENSOR_DOUBLE) {
            entry.constant.mid = rounding_nearest(format, entry.constant.mid);
        }
        tensor->entries[i] = entry;
        if (isnan(entry.constant.mid)) {
            builder_fail(builder, "a weight is NaN, as when training diverges; train the network "
                                  "again");
        }
    }
    return builder->ok ? tensor : NULL;
}
