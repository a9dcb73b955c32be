#include "support/names.h"

#include <stdbool.h>

const char *names_take(const char *text, char *name, size_t size) {
    size_t length = 0;
    for (bool in_brackets = false; *text && (in_brackets || *text != ','); text++) {
        in_brackets = *text == '[' || (in_brackets && *text != ']');
        if (*text != ' ' && length + 1 < size) {
            name[length++] = *text;
        }
    }
    name[length] = '\0';
    return text;
}
