// Numbers as people type them on a command line. Each reader takes the whole text or fails.
#ifndef NFL_QUANTITY_H
#define NFL_QUANTITY_H

#include <stdbool.h>

// A finite number of at least zero: bare, as seconds from "200ms", or as bytes from "2G".
bool quantity_plain(const char *text, double *value);
bool quantity_seconds(const char *text, double *seconds);
bool quantity_bytes(const char *text, double *bytes);

// A width, or with an `x` a width and a height, and then one unit: "400", "85x60mm". The sides come
// in pixels, of which an inch has 96, and one that is left out is -1.
bool quantity_size(const char *text, double sides[2], bool *in_pixels);

// Whole numbers from `least` to `most`, with `separator` between them. Returns how many it stored,
// or 0 where the text is anything else or has more than `capacity`.
int quantity_counts(const char *text, char separator, int least, int most, int *counts,
                    int capacity);

#endif
