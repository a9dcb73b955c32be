#include "network/reader.h"

#include "network/onnx/onnx.h"
#include "network/text/nnet.h"
#include "network/text/sherlock.h"
#include "network/text/verisig.h"
#include "support/file.h"

#include <stdlib.h>
#include <string.h>

#define FROM_PYTORCH "load it in PyTorch and export it with torch.onnx.export"
#define CONVERT                                                                                    \
    "Use the .onnx or .nnet file that is often published beside it. Or run python3 -m "            \
    "nfl.convert on it, which reads dense layers"
#define LOOKS_LIKE_NNET "this looks like the NNet format; rename it to end in .nnet"
#define KNOWN_FORMATS                                                                              \
    "a network must be a .onnx or .nnet file, Verisig's .yml, or text as Sherlock and POLAR "      \
    "write it, which starts with three lines of one number each"
#define NOT_THE_FILE "a web page, not a network; download the raw file instead"

// Files that people mistake for a network, known by their first bytes.
static const struct {
    size_t offset;
    const char *signature;
    const char *advice;
} strangers[] = {
    {0, "version https://git-lfs", "a Git LFS pointer, not the network itself; run 'git lfs pull'"},
    {0, "\x89HDF\r\n",
     "an HDF5 file, such as a Keras .h5 model. " CONVERT "; for other layers, use tf2onnx"},
    {30, "metadata.json", "a Keras archive; export it with model.export(..., format=\"onnx\")"},
    {0, "PK\x03\x04", "a zip archive, such as a PyTorch checkpoint; unpack it, or " FROM_PYTORCH},
    {0, "\x80\x02", "a pickle, such as a PyTorch checkpoint; " FROM_PYTORCH},
    {0, "\x80\x03", "a pickle, such as a PyTorch checkpoint; " FROM_PYTORCH},
    {0, "\x80\x04", "a pickle, such as a PyTorch checkpoint; " FROM_PYTORCH},
    {0, "\x80\x05", "a pickle, such as a PyTorch checkpoint; " FROM_PYTORCH},
    {8, "{\"", "a safetensors file, which holds weights but no graph; " FROM_PYTORCH},
    {0, "\x93NUMPY", "a NumPy array, which holds weights but no graph; write a .nnet or ONNX file"},
    {0, "MATLAB ",
     "a MATLAB data file. " CONVERT ", held as the arrays W, b and act_fcns; for a network object, "
     "use MATLAB's exportONNXNetwork"},
    {4, "TFL3", "a TensorFlow Lite model; convert it to ONNX with tf2onnx"},
    {0, "\x1f\x8b", "compressed; unpack it with gunzip"},
    {0, "<!DOCTYPE", NOT_THE_FILE},
    {0, "<!doctype", NOT_THE_FILE},
    {0, "<html", NOT_THE_FILE},
};

static const char *find_stranger(const char *bytes, size_t size) {
    for (; size > 0 && *bytes == '\n'; size--) {
        bytes++;
    }
    for (size_t i = 0; i < sizeof strangers / sizeof *strangers; i++) {
        size_t length = strlen(strangers[i].signature);
        if (size >= strangers[i].offset + length &&
            memcmp(bytes + strangers[i].offset, strangers[i].signature, length) == 0) {
            return strangers[i].advice;
        }
    }
    return NULL;
}

// A signature could turn up in a sound file by chance, so it only ever explains a failure.
static void explain(const char *path, const char *bytes, size_t size, Error *cause) {
    const char *stranger = find_stranger(bytes, size);
    if (size == 0) {
        error_set(cause, "the file is empty");
    } else if (stranger != NULL) {
        error_set(cause, "this is %s", stranger);
    } else if (bytes[0] == '\x08' && !file_has_ending(path, ".onnx")) {
        error_set(cause, "this looks like ONNX; rename it to end in .onnx");
    } else if (size > 1 && bytes[0] == '/' && bytes[1] == '/' && file_has_ending(path, ".onnx")) {
        error_set(cause, LOOKS_LIKE_NNET);
    }
}

// Names from the file must not steer the user's terminal.
static void tame(char *text) {
    for (char *at = text; *at != '\0'; at++) {
        if ((unsigned char)*at < ' ' || *at == '\x7f') {
            *at = '?';
        }
    }
}

// Sherlock's files have no ending of their own, and are known by how they start.
static void read_text(Builder *builder, const char *path, const DenseText *source) {
    if (builder->options->outputs.count > 0) {
        builder_fail(builder, "only ONNX files name their outputs; remove 'output' from the model, "
                              "and take the entries that you want from the call's result");
    } else if (file_has_ending(path, ".yml") || file_has_ending(path, ".yaml")) {
        verisig_read(builder, source);
    } else if (sherlock_recognises(source)) {
        sherlock_read(builder, source);
    } else if (file_has_ending(path, ".nnet")) {
        nnet_read(builder, source);
    } else if (strncmp(source->text, "//", 2) == 0) {
        builder_fail(builder, LOOKS_LIKE_NNET);
    } else {
        builder_fail(builder, KNOWN_FORMATS);
    }
}

static void read_file(Builder *builder, const char *path, const char *bytes, size_t size) {
    if (file_has_ending(path, ".onnx")) {
        dense_refuse_activations(builder);
        onnx_read(builder, path, bytes, size);
        return;
    }
    DenseText source;
    if (dense_open(builder, &source, bytes, size)) {
        read_text(builder, path, &source);
    } else {
        builder_advise(builder, "; " KNOWN_FORMATS);
    }
    dense_close(&source);
}

bool reader_parse(Network *network, const char *path, const char *bytes, size_t size,
                  const NetworkOptions *options, Error *error) {
    Error cause;
    Builder builder;
    builder_init(&builder, network, options, &cause);
    builder_add_file(&builder, path, bytes, size);
    read_file(&builder, path, bytes, size);
    if (builder_finish(&builder)) {
        for (int i = 0; i < network->warning_count; i++) {
            tame(network->warnings[i]);
        }
        return true;
    }
    explain(path, bytes, size, &cause);
    tame(cause.text);
    return error_set(error, "%.400s: %s", path, cause.text);
}

bool reader_read(Network *network, const char *path, const NetworkOptions *options, Error *error) {
    *network = (Network){0};
    char *bytes = NULL;
    size_t size = 0;
    bool ok = file_read(path, NETWORK_MAX_FILE_SIZE, &bytes, &size, error) &&
              reader_parse(network, path, bytes, size, options, error);
    free(bytes);
    return ok;
}
