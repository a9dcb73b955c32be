#include "support/quantity.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct {
    const char *name;
    double size;
} Unit;

static bool read_with_unit(const char *text, const Unit *units, double *value) {
    if ((!isdigit((unsigned char)text[0]) && text[0] != '.') || strpbrk(text, "xX")) {
        return false;
    }
    char *end = NULL;
    double number = strtod(text, &end);
    for (; end != text && units->name; units++) {
        if (strcasecmp(end + strspn(end, " "), units->name) == 0) {
            *value = number * units->size;
            return isfinite(*value);
        }
    }
    return false;
}

bool quantity_plain(const char *text, double *value) {
    static const Unit units[] = {{"", 1}, {NULL, 0}};
    return read_with_unit(text, units, value);
}

bool quantity_seconds(const char *text, double *seconds) {
    static const Unit units[] = {{"", 1},     {"ms", 1e-3}, {"s", 1}, {"m", 60},
                                 {"min", 60}, {"h", 3600},  {NULL, 0}};
    return read_with_unit(text, units, seconds);
}

bool quantity_bytes(const char *text, double *bytes) {
    static const Unit units[] = {{"", 1},         {"k", 0x1p10},   {"kb", 0x1p10},  {"kib", 0x1p10},
                                 {"m", 0x1p20},   {"mb", 0x1p20},  {"mib", 0x1p20}, {"g", 0x1p30},
                                 {"gb", 0x1p30},  {"gib", 0x1p30}, {"t", 0x1p40},   {"tb", 0x1p40},
                                 {"tib", 0x1p40}, {NULL, 0}};
    return read_with_unit(text, units, bytes);
}

bool quantity_size(const char *text, double sides[2], bool *in_pixels) {
    static const Unit units[] = {{"", 1},           {"px", 1},         {"pt", 96.0 / 72},
                                 {"mm", 96 / 25.4}, {"cm", 96 / 2.54}, {"in", 96},
                                 {NULL, 0}};
    sides[0] = sides[1] = -1;
    for (int side = 0; side < 2; side++) {
        char number[32];
        size_t length = strspn(text, "0123456789.");
        (void)snprintf(number, sizeof number, "%.*s", (int)length, text);
        if (length >= sizeof number || !quantity_plain(number, &sides[side])) {
            return false;
        }
        text += length;
        if (side == 1 || *text != 'x') {
            break;
        }
        text++;
    }
    for (const Unit *unit = units; unit->name; unit++) {
        if (strcasecmp(text, unit->name) == 0) {
            sides[0] *= unit->size;
            sides[1] *= sides[1] < 0 ? 1 : unit->size;
            *in_pixels = unit->size == 1;
            return true;
        }
    }
    return false;
}

int quantity_counts(const char *text, char separator, int least, int most, int *counts,
                    int capacity) {
    for (int stored = 0; stored < capacity && isdigit((unsigned char)*text);) {
        char *end = NULL;
        long count = strtol(text, &end, 10);
        if (count < least || count > most || (*end != '\0' && *end != separator)) {
            return 0;
        }
        counts[stored++] = (int)count;
        if (*end == '\0') {
            return stored;
        }
        text = end + 1;
    }
    return 0;
}
