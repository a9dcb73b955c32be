// How large a model may be. The plan's own limits are in plan/plan.h, and docs/language.md states
// them all.
#ifndef NFL_LIMIT_H
#define NFL_LIMIT_H

enum {
    LIMIT_FILE_BYTES = 4 << 20,
    LIMIT_FILES = 256,
    LIMIT_USE_DEPTH = 32,
    LIMIT_NAME_BYTES = 255,
    LIMIT_PATH_BYTES = 4095,
    LIMIT_TREE_DEPTH = 2000, // levels of one expression; a sum of n terms has n
    LIMIT_CALL_DEPTH = 3000, // the same, with the bodies of the functions that it calls
    LIMIT_VECTOR_LENGTH = 16384,
    LIMIT_MATRIX_ENTRIES = 1 << 20,
    LIMIT_OUTPUTS = 1024,
    LIMIT_SPECS = 1024,
    LIMIT_SUBSTEPS = 1000,
    LIMIT_OPERATIONS = 20000000, // after functions and substeps are expanded
    LIMIT_MEMORY_BYTES = 512 << 20,
    LIMIT_MESSAGES = 20, // errors, and warnings too
};

#endif
