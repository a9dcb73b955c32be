#include "report/figure.h"

#include "support/quantity.h"

// In pixels. By default a figure is about as wide as a page of one column.
enum { USUAL_WIDTH = 560, RIGHT = 18, X_AXIS = 44, Y_AXIS = 34, LEAST_LEFT = 60 };
enum { LEAST_WIDTH = 150, LEAST_HEIGHT = 100, MOST_SIZE = 20000, LEAST_PANEL_HEIGHT = 40 };

// Heights at the usual width: of all the panels over time, and at least of each.
enum { PANELS_HEIGHT = 280, PANEL_HEIGHT = 100 };

// With equal scales a plane's height follows its ranges, between these shares of its width.
#define FLATTEST 0.3
#define TALLEST 1.3

#define PIXELS_PER_MM (96 / 25.4)

bool figure_parse_size(FigureSize *size, const char *text) {
    double sides[2];
    bool in_pixels = false;
    if (!quantity_size(text, sides, &in_pixels) || sides[0] < LEAST_WIDTH ||
        (sides[1] >= 0 && sides[1] < LEAST_HEIGHT) || real_max(sides[0], sides[1]) > MOST_SIZE) {
        return false;
    }
    *size = (FigureSize){sides[0], real_max(sides[1], 0), !in_pixels};
    return true;
}

const char *figure_label(const FigureStyle *style, const char *name) {
    size_t length = strlen(name);
    for (int i = style->label_count - 1; i >= 0; i--) {
        if (strncmp(style->labels[i], name, length) == 0 && style->labels[i][length] == '=') {
            return style->labels[i] + length + 1;
        }
    }
    return name;
}

double figure_width(const FigureStyle *style) {
    return style->size.width > 0 ? style->size.width : USUAL_WIDTH;
}

static double width_of(Interval view) {
    return view.hi - view.lo;
}

static double panel_height(const FigureStyle *style, const FigurePanels *panels, double width) {
    if (style->size.height > 0) {
        double room = style->size.height - panels->above - panels->below - X_AXIS;
        return real_max((room + FIGURE_GAP) / panels->count - FIGURE_GAP, LEAST_PANEL_HEIGHT);
    }
    if (panels->is_plane && style->equal_aspect) {
        return width * real_clamp(width_of(panels->y[0]) / width_of(panels->x), FLATTEST, TALLEST);
    }
    double usual = real_max(PANEL_HEIGHT, (double)PANELS_HEIGHT / panels->count);
    usual = panels->is_plane ? FIGURE_PLANE_HEIGHT : usual;
    usual = panels->height > 0 ? panels->height : usual;
    return real_max(usual * figure_width(style) / USUAL_WIDTH, LEAST_PANEL_HEIGHT);
}

static Interval widened(Interval view, double width) {
    double more = real_max(width - width_of(view), 0) / 2;
    return (Interval){view.lo - more, view.hi + more};
}

static SvgPanel place_at(const FigureStyle *style, const FigurePanels *panels, double left) {
    SvgPanel panel = {.left = left, .top = panels->above, .x = panels->x, .y = panels->y[0]};
    panel.width = real_max(figure_width(style) - RIGHT - left, LEAST_PANEL_HEIGHT);
    panel.height = panel_height(style, panels, panel.width);
    if (panels->is_plane && style->equal_aspect) {
        double pixel = real_max(width_of(panel.x) / panel.width, width_of(panel.y) / panel.height);
        panel.x = widened(panel.x, pixel * panel.width);
        panel.y = widened(panel.y, pixel * panel.height);
    }
    return panel;
}

SvgPanel figure_place(const FigureStyle *style, const FigurePanels *panels) {
    // The ticks' labels set the margin, which sets the scales and so the ticks. It only grows, and
    // a label has few digits, so this ends.
    for (double left = LEAST_LEFT;;) {
        SvgPanel panel = place_at(style, panels, left);
        double labels = svg_label_width(panel.y, panel.height);
        for (int i = 1; i < panels->count; i++) {
            labels = real_max(labels, svg_label_width(panels->y[i], panel.height));
        }
        if (Y_AXIS + labels <= left) {
            return panel;
        }
        left = Y_AXIS + labels;
    }
}

double figure_bottom(const SvgPanel *first, int count) {
    return first->top + count * (first->height + FIGURE_GAP) - FIGURE_GAP + X_AXIS;
}

static void put_side(FILE *stream, const FigureSize *size, const char *name, double pixels) {
    (void)fprintf(stream, "%s=\"%.5g%s\" ", name, pixels / (size->is_physical ? PIXELS_PER_MM : 1),
                  size->is_physical ? "mm" : "");
}

void figure_begin(FILE *stream, const FigureStyle *style, double height, const char *opening,
                  const char *name) {
    const FigureSize *size = &style->size;
    height = size->height > 0 ? height : ceil(height);
    (void)fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                "<svg xmlns=\"http://www.w3.org/2000/svg\" ",
                stream);
    put_side(stream, size, "width", figure_width(style));
    put_side(stream, size, "height", size->height > 0 ? size->height : height);
    (void)fprintf(stream,
                  "viewBox=\"0 0 %.6g %.6g\" font-family=\"Helvetica, Arial, sans-serif\" "
                  "font-size=\"11\" fill=\"#111\" stroke-linejoin=\"round\">\n<title>%s",
                  figure_width(style), height, opening);
    svg_escape(stream, name);
    (void)fputs("</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n", stream);
}

void figure_end(FILE *stream) {
    (void)fputs("</svg>\n", stream);
}
