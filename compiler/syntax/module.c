#include "syntax/module.h"

#include <string.h>

static const Module MODULES[] = {
#include "modules.inc"
};

const Module *module_at(int index) {
    return index < (int)(sizeof MODULES / sizeof *MODULES) ? &MODULES[index] : NULL;
}

const Module *module_defining(const char *function) {
    size_t length = strlen(function);
    for (int i = 0; module_at(i); i++) {
        for (const char *at = strstr(MODULES[i].text, "\nfn "); at; at = strstr(at, "\nfn ")) {
            at += strlen("\nfn ");
            if (strncmp(at, function, length) == 0 && at[length] == '(') {
                return &MODULES[i];
            }
        }
    }
    return NULL;
}
