// The colours of a result's modes, and their key.
#ifndef NFL_PLOT_MODES_H
#define NFL_PLOT_MODES_H

#include "report/svg.h"
#include "verify/result.h"

// The lowest of the modes that the shapes and the runs show, in rising order; none if there is only
// one.
typedef struct {
    int count;
    Mode modes[SHAPE_MAX_MODES];
} Palette;

Palette modes_palette(const Result *result);

// The mode's place in the palette, or -1.
int modes_place(const Palette *palette, Mode mode);

// Begins a path in the colour of that place.
typedef enum { MODES_AREA, MODES_LINE, MODES_DOTS } ModesBrush;
void modes_path_begin(const SvgPanel *panel, int place, ModesBrush brush);

// Writes the key across a figure of this width, from the height `top` down, and gives the height
// that it takes. With no stream it only measures.
double modes_write_key(const Palette *palette, const Result *result, FILE *stream, double width,
                       double top);

#endif
