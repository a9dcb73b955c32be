#include "report/svg.h"

#include "report/decimal.h"
#include "report/terminal.h"

enum { MAX_TICKS = 24 };

static const double digit_width = 6.2;
static const double pixels_per_y_tick = 42;

typedef struct {
    int count;
    double values[MAX_TICKS];
    Decimal labels[MAX_TICKS];
    double label_width;
} Ticks;

void svg_escape(FILE *stream, const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool is_noncharacter = at[0] == 0xEF && at[1] == 0xBF && at[2] >= 0xBE;
        if (*at < ' ' || is_noncharacter) { // XML has no way to hold these
            (void)fputs("&#xFFFD;", stream);
            at += is_noncharacter ? 2 : 0;
        } else if (strchr("<>&\"'", *at)) {
            (void)fprintf(stream, "&#%d;", *at);
        } else {
            (void)putc(*at, stream);
        }
    }
}

void svg_text(FILE *stream, double x, double y, const char *style, const char *text) {
    (void)fprintf(stream, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, style);
    svg_escape(stream, text);
    (void)fputs("</text>\n", stream);
}

Interval svg_view(Interval data) {
    if (!(data.lo <= data.hi)) {
        return (Interval){-1, 1};
    }
    data = (Interval){real_clamp(data.lo, -1e300, 1e300), real_clamp(data.hi, -1e300, 1e300)};
    double size = interval_magnitude(data);
    double room = 0.05 * (data.hi - data.lo);
    if (room <= 1e-13 * size + 1e-100) {
        room = size > 1e-90 ? 0.1 * size : 1;
    }
    return (Interval){data.lo - room, data.hi + room};
}

static double fraction_of(Interval view, double x) {
    return real_clamp((x - view.lo) / (view.hi - view.lo), -40, 41);
}

double svg_x(const SvgPanel *panel, double x) {
    return panel->left + panel->width * fraction_of(panel->x, x);
}

double svg_y(const SvgPanel *panel, double y) {
    return panel->top + panel->height * (1 - fraction_of(panel->y, y));
}

// Multiples of 1, 2 or 5 times a power of ten, about `wanted` of them.
static Ticks choose_ticks(Interval view, double wanted, double least_step) {
    double rough = (view.hi - view.lo) / real_max(wanted, 3);
    double step = pow(10, floor(log10(rough)));
    step *= rough > 7.1 * step ? 10 : rough > 3.2 * step ? 5 : rough > 1.42 * step ? 2 : 1;
    step = real_max(step, least_step);
    Ticks ticks = {0};
    double first = ceil(view.lo / step - 1e-9);
    for (; ticks.count < MAX_TICKS && (first + ticks.count) * step <= view.hi + 1e-9 * step;
         ticks.count++) {
        double value = (first + ticks.count) * step;
        ticks.values[ticks.count] = value;
        ticks.labels[ticks.count] = decimal_near(value, 15);
        double width = digit_width * (double)strlen(ticks.labels[ticks.count].text);
        ticks.label_width = real_max(ticks.label_width, width);
    }
    return ticks;
}

static void put_tick_label(FILE *stream, double x, double y, const char *style, const char *label) {
    char text[sizeof(Decimal) + 4];
    (void)snprintf(text, sizeof text, "%s%s", label[0] == '-' ? "\u2212" : "",
                   label + (label[0] == '-'));
    svg_text(stream, x, y, style, text);
}

double svg_label_width(Interval view, double height) {
    return choose_ticks(view, height / pixels_per_y_tick, 0).label_width;
}

void svg_panel_begin(const SvgPanel *panel) {
    (void)fprintf(panel->stream,
                  "<clipPath id=\"panel%.0f\"><rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" "
                  "height=\"%.1f\"/></clipPath>\n<g clip-path=\"url(#panel%.0f)\">\n",
                  panel->top, panel->left, panel->top, panel->width, panel->height, panel->top);
}

void svg_panel_end(const SvgPanel *panel) {
    (void)fputs("</g>\n", panel->stream);
    svg_path_begin(panel, "fill=\"none\" stroke=\"#222\" stroke-width=\"0.8\"");
    svg_path_box(panel, panel->x, panel->y);
    svg_path_end(panel);
}

static void put_tick(FILE *stream, double x, double y, const char *stroke) {
    (void)fprintf(stream, "<path d=\"M%.1f %.1f%s\" stroke=\"#222\" stroke-width=\"0.8\"/>\n", x, y,
                  stroke);
}

// A name too long for its axis is set smaller.
static double name_size(const char *name, double room) {
    return real_clamp(room / (0.56 * terminal_width(name) + 0.01), 5, 13);
}

void svg_x_axis(const SvgPanel *panel, const char *name, bool whole) {
    Ticks ticks = choose_ticks(panel->x, panel->width / 70, whole);
    if (ticks.label_width > 42) {
        ticks = choose_ticks(panel->x, panel->width / (1.7 * ticks.label_width), whole);
    }
    double bottom = panel->top + panel->height;
    for (int i = 0; i < ticks.count; i++) {
        double x = svg_x(panel, ticks.values[i]);
        put_tick(panel->stream, x, bottom, "v4");
        if (name) {
            put_tick_label(panel->stream, x, bottom + 17, "text-anchor=\"middle\"",
                           ticks.labels[i].text);
        }
    }
    if (name) {
        char style[80];
        (void)snprintf(style, sizeof style, "text-anchor=\"middle\" font-size=\"%.1f\"",
                       name_size(name, panel->width));
        svg_text(panel->stream, panel->left + panel->width / 2, bottom + 36, style, name);
    }
}

void svg_y_axis(const SvgPanel *panel, const char *name) {
    Ticks ticks = choose_ticks(panel->y, panel->height / pixels_per_y_tick, 0);
    for (int i = 0; i < ticks.count; i++) {
        double y = svg_y(panel, ticks.values[i]);
        put_tick(panel->stream, panel->left, y, "h-4");
        put_tick_label(panel->stream, panel->left - 7, y + 3.8, "text-anchor=\"end\"",
                       ticks.labels[i].text);
    }
    char style[120];
    (void)snprintf(style, sizeof style,
                   "transform=\"rotate(-90)\" text-anchor=\"middle\" font-size=\"%.1f\"",
                   name_size(name, panel->height));
    svg_text(panel->stream, -(panel->top + panel->height / 2), 16, style, name);
}

void svg_path_begin(const SvgPanel *panel, const char *style) {
    (void)fprintf(panel->stream, "<path %s d=\"", style);
}

static void put_move(FILE *stream, char command, double pixels) {
    (void)putc_unlocked(command, stream);
    (void)fputs_unlocked(decimal_exact(rint(100 * pixels) / 100 + 0.0).text, stream);
}

void svg_path_point(const SvgPanel *panel, bool begins_line, double x, double y) {
    put_move(panel->stream, begins_line ? 'M' : 'L', svg_x(panel, x));
    put_move(panel->stream, ' ', svg_y(panel, y));
}

void svg_path_box(const SvgPanel *panel, Interval x, Interval y) {
    svg_path_point(panel, true, x.lo, y.lo);
    put_move(panel->stream, 'H', svg_x(panel, x.hi));
    put_move(panel->stream, 'V', svg_y(panel, y.hi));
    put_move(panel->stream, 'H', svg_x(panel, x.lo));
    (void)fputs_unlocked("z\n", panel->stream);
}

static void put_ellipse(FILE *stream, double x, double y, double across, double up) {
    (void)fprintf(stream, "M%.2f %.2fa%.2f %.2f 0 1 0 %.2f 0a%.2f %.2f 0 1 0 %.2f 0z", x - across,
                  y, across, up, 2 * across, across, up, -2 * across);
}

void svg_path_ellipse(const SvgPanel *panel, Interval x, Interval y) {
    Interval across = {svg_x(panel, x.lo), svg_x(panel, x.hi)};
    Interval up = {svg_y(panel, y.hi), svg_y(panel, y.lo)};
    put_ellipse(panel->stream, interval_middle(across), interval_middle(up),
                (across.hi - across.lo) / 2, (up.hi - up.lo) / 2);
}

void svg_path_dot(const SvgPanel *panel, double x, double y) {
    put_ellipse(panel->stream, svg_x(panel, x), svg_y(panel, y), 3, 3);
}

void svg_path_end(const SvgPanel *panel) {
    (void)fputs("\"/>\n", panel->stream);
}
