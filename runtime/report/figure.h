// What the figures of results and of simulations share: the user's choice of size, labels and
// aspect, and the frame that holds the panels.
#ifndef NFL_FIGURE_H
#define NFL_FIGURE_H

#include "report/svg.h"

// In pixels, of which an inch has 96. A side of zero is left to the figure.
typedef struct {
    double width;
    double height;
    bool is_physical; // it was given in a unit of paper
} FigureSize;

// Zeroed, it is the default. The labels are borrowed. Each is NAME=TEXT, and the last for a name
// counts.
typedef struct {
    FigureSize size;
    bool equal_aspect;
    char *const *labels;
    int label_count;
} FigureStyle;

// In pixels: between two panels, and the height of a plane at the usual width.
enum { FIGURE_GAP = 12, FIGURE_PLANE_HEIGHT = 380 };

// Reads WIDTH or WIDTHxHEIGHT, as in 400x300 or 85x60mm. False leaves `size` as it was.
bool figure_parse_size(FigureSize *size, const char *text);

// The label for an axis of that name, which is the name itself unless the user gave another.
const char *figure_label(const FigureStyle *style, const char *name);

double figure_width(const FigureStyle *style);

// The panels to be placed, one below the other. They share `x`.
typedef struct {
    Interval x;
    const Interval *y;
    int count;
    bool is_plane; // one panel, whose axes may be given the same scale
    double height; // that each would like at the usual width, or zero
    double above;  // the pixels that are taken over the first
    double below;  // and under the last one's axis
} FigurePanels;

// Gives the first panel, but for its stream. Equal scales widen one of its ranges.
SvgPanel figure_place(const FigureStyle *style, const FigurePanels *panels);

// Where the axis of the last of so many panels ends.
double figure_bottom(const SvgPanel *first, int count);

// Opens the document, whose content takes `height` pixels. Content that is taller than the user's
// size is scaled down to fit. The title is `opening` and then `name`.
void figure_begin(FILE *stream, const FigureStyle *style, double height, const char *opening,
                  const char *name);
void figure_end(FILE *stream);

#endif
