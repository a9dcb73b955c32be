#include "report/plot_modes.h"

#include "report/decimal.h"

// In pixels, and the longest label in bytes.
enum { LINE = 16, EDGE = 60, SWATCH = 21, SPACE = 14, LABEL = 80 };
#define LETTER 5.6

// The first few stay apart for colour-blind readers, and are neither the blue of a set nor the red
// of a counterexample. The page's style has the same.
static const char *const COLOURS[SHAPE_MAX_MODES] = {"#6a51a3", "#e69f00", "#009e73",
                                                     "#cc79a7", "#0072b2", "#999933",
                                                     "#00b4c8", "#882255", "#8c6d31"};

int modes_place(const Palette *palette, Mode mode) {
    for (int i = 0; i < palette->count; i++) {
        if (shapes_compare_modes(palette->modes[i], mode) == 0) {
            return i;
        }
    }
    return -1;
}

static void admit(Palette *palette, Mode mode) {
    if (!mode.known || modes_place(palette, mode) >= 0) {
        return;
    }
    for (int i = 0; i < palette->count; i++) {
        if (shapes_compare_modes(mode, palette->modes[i]) < 0) {
            Mode higher = palette->modes[i];
            palette->modes[i] = mode;
            mode = higher;
        }
    }
    if (palette->count < SHAPE_MAX_MODES) {
        palette->modes[palette->count++] = mode;
    }
}

static void admit_run(Palette *palette, const Result *result, const ResultRun *run) {
    for (int step = 0; run->initial != NULL && step <= run->step; step++) {
        admit(palette,
              shapes_mode_of_row(&result->shapes, run->trace + (ptrdiff_t)step * result->columns));
    }
}

Palette modes_palette(const Result *result) {
    Palette palette = {0};
    for (int i = 0; i < result->shapes.count; i++) {
        admit(&palette, result->shapes.items[i].mode);
    }
    for (int i = 0; i < result->sample_count; i++) {
        admit_run(&palette, result, &result->samples[i]);
    }
    for (int i = 0; i < result->spec_count; i++) {
        admit_run(&palette, result, &result->specs[i].counterexample);
    }
    palette.count = palette.count > 1 ? palette.count : 0;
    return palette;
}

void modes_path_begin(const SvgPanel *panel, int place, ModesBrush brush) {
    static const char *const STYLES[] = {
        [MODES_AREA] = "fill-opacity=\"0.35\" stroke-width=\"0.6\"",
        [MODES_LINE] = "fill-opacity=\"0\" stroke-opacity=\"0.7\" stroke-width=\"0.5\"",
        [MODES_DOTS] = "stroke-width=\"0\""};
    char style[128];
    (void)snprintf(style, sizeof style, "fill=\"%s\" stroke=\"%s\" %s", COLOURS[place],
                   COLOURS[place], STYLES[brush]);
    svg_path_begin(panel, style);
}

// Names that are too long for a line are left out.
static void write_label(const Result *result, Mode mode, char *label) {
    const Shapes *shapes = &result->shapes;
    size_t used = 0;
    for (int i = 0; i < shapes->mode_count; i++) {
        const char *name = result->names[shapes->mode_states[i]];
        Decimal value = decimal_near(mode.values[i], 4);
        bool fits = strlen(name) + strlen(value.text) + 6 < (size_t)(LABEL / shapes->mode_count);
        used += (size_t)snprintf(label + used, LABEL - used, "%s%s = %s", i > 0 ? ", " : "",
                                 fits ? name : "\u2026", value.text);
    }
}

double modes_write_key(const Palette *palette, const Result *result, FILE *stream, double width,
                       double top) {
    double x = EDGE;
    double y = top + LINE;
    for (int i = 0; i < palette->count; i++) {
        char label[LABEL] = "";
        write_label(result, palette->modes[i], label);
        double length = SWATCH + LETTER * (double)strlen(label);
        if (x > EDGE && x + length > width) {
            x = EDGE;
            y += LINE;
        }
        if (stream != NULL) {
            SvgPanel anywhere = {.stream = stream};
            modes_path_begin(&anywhere, i, MODES_AREA);
            (void)fprintf(stream, "M%.1f %.1fh16v-9h-16z", x, y - 6);
            svg_path_end(&anywhere);
            svg_text(stream, x + SWATCH, y - 6, "text-anchor=\"start\"", label);
        }
        x += length + SPACE;
    }
    return palette->count > 0 ? y - top : 0;
}
