// The standard library: the files of stdlib/, built into the program.
#ifndef NFL_MODULE_H
#define NFL_MODULE_H

typedef struct {
    const char *name;
    const char *text;
} Module;

// The modules in turn, and then NULL.
const Module *module_at(int index);

// The module that has a function of this name, or NULL.
const Module *module_defining(const char *function);

#endif
