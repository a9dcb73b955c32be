// The drawing primitives of a figure: a framed panel with axes, and shapes in its own units.
#ifndef NFL_SVG_H
#define NFL_SVG_H

#include "numeric/interval.h"

typedef struct {
    FILE *stream;
    double left;
    double top;
    double width;
    double height;
    Interval x; // the ranges in view; bounded, and wider than rounding
    Interval y;
} SvgPanel;

// Writes text so that it stays text in XML and HTML, and in their attributes.
void svg_escape(FILE *stream, const char *text);

// Writes a text element. `style` is its further attributes.
void svg_text(FILE *stream, double x, double y, const char *style, const char *text);

// The range to show so that `data` has some room around it. `data` may be empty or a point.
Interval svg_view(Interval data);

// From units to pixels. What is far out of view, infinity included, comes out far but finite.
double svg_x(const SvgPanel *panel, double x);
double svg_y(const SvgPanel *panel, double y);

// The pixels that the labels of an upright axis need.
double svg_label_width(Interval view, double height);

// All that is drawn between these two is clipped to the panel. The second draws its frame.
void svg_panel_begin(const SvgPanel *panel);
void svg_panel_end(const SvgPanel *panel);

// Ticks, and unless `name` is NULL their labels and the name. `whole` keeps them to whole numbers.
void svg_x_axis(const SvgPanel *panel, const char *name, bool whole);
void svg_y_axis(const SvgPanel *panel, const char *name);

// A path is begun with its attributes, given any number of parts, and ended.
void svg_path_begin(const SvgPanel *panel, const char *style);
void svg_path_point(const SvgPanel *panel, bool begins_line, double x, double y);
void svg_path_box(const SvgPanel *panel, Interval x, Interval y);
void svg_path_ellipse(const SvgPanel *panel, Interval x, Interval y);
void svg_path_dot(const SvgPanel *panel, double x, double y);
void svg_path_end(const SvgPanel *panel);

#endif
