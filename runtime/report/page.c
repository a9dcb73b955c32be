// The page carries the result file, from which its script draws. The verdicts and their evidence
// are the terminal's summary, so that they can be read without the script.
#include "report/page.h"

#include "report/decimal.h"
#include "report/page_summary.h"
#include "report/plot_shapes.h"
#include "report/result_file.h"

static const unsigned char style[] = {
#include "page_style.inc"
};

static const unsigned char script[] = {
#include "page_script.inc"
};

static void put_view(FILE *stream, const char *before, Interval view) {
    (void)fprintf(stream, "%s[%s, %s]", before, decimal_exact(view.lo).text,
                  decimal_exact(view.hi).text);
}

// The page shows the same ranges as a figure does: those of each column, and other ones for the
// planes that have shapes. It also gets the steps from which the sets, and each column's, are
// unbounded.
static void put_views(const Result *result, FILE *stream) {
    for (int column = 0; column < result->columns; column++) {
        put_view(stream, column > 0 ? ", " : "{\"columns\": [", layers_view(result, column));
    }
    (void)fprintf(stream, "], \"unbounded\": %d, \"lost\": [", result_first_unbounded_step(result));
    for (int column = 0; column < result->columns; column++) {
        (void)fprintf(stream, "%s%d", column > 0 ? ", " : "", plot_unbounded_step(result, column));
    }
    (void)fputs("], \"planes\": {", stream);
    Plane last = {SHAPE_STEP, 0};
    for (int i = 0; i < result->shapes.count; i++) {
        Plane plane = result->shapes.items[i].plane;
        if (plane.x != SHAPE_STEP && !shapes_same_plane(plane, last)) {
            (void)fprintf(stream, "%s\"%d,%d\": {\"%d\": ", last.x != SHAPE_STEP ? ", " : "",
                          plane.x, plane.y, plane.x);
            put_view(stream, "", plot_shapes_view(result, plane.x, plane.y));
            (void)fprintf(stream, ", \"%d\": ", plane.y);
            put_view(stream, "", plot_shapes_view(result, plane.y, plane.x));
            (void)fputs("}", stream);
            last = plane;
        }
    }
    (void)fputs("}}", stream);
}

void page_write(const Result *result, FILE *stream) {
    (void)fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n<title>",
                stream);
    svg_escape(stream, result->model);
    (void)fputs("</title>\n<style>\n", stream);
    (void)fwrite(style, 1, sizeof style, stream);
    (void)fputs("</style>\n</head>\n<body>\n<main>\n<h1>", stream);
    svg_escape(stream, result->model);
    (void)fputs("</h1>\n<div id=\"summary\">\n", stream);
    page_summary_write(result, stream);
    (void)fputs("</div>\n</main>\n<footer>Made by nflrun " NFL_VERSION "</footer>\n"
                "<script type=\"application/json\" id=\"views\">",
                stream);
    put_views(result, stream);
    (void)fputs("</script>\n<script type=\"application/json\" id=\"result\">\n", stream);
    result_file_embed(result, stream);
    (void)fputs("</script>\n<script>\n\"use strict\";\n", stream);
    (void)fwrite(script, 1, sizeof script, stream);
    (void)fputs("</script>\n</body>\n</html>\n", stream);
}
