#include "report/page_summary.h"

#include "report/summary.h"
#include "report/svg.h"
#include "report/terminal.h"

#include <stdlib.h>

// In characters. The summary's labels and verdicts stand in the margin.
enum { MARGIN = 11, LONGEST_FLAG = 16 };

static const char *verdict_of(const char *line) {
    static const char *const words[] = {"verified", "falsified", "unknown", "holds", "fails"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (strlen(words[i]) == strcspn(line, " ") && !strncmp(line, words[i], strlen(words[i]))) {
            return words[i];
        }
    }
    return NULL;
}

// A browser would break a flag after its first hyphen.
static void put_words(FILE *stream, char *text) {
    while (text != NULL) {
        const char *word = strsep(&text, " ");
        bool is_flag = strncmp(word, "--", 2) == 0 && strlen(word) <= LONGEST_FLAG;
        (void)fputs(is_flag ? "<code>" : "", stream);
        svg_escape(stream, word);
        (void)fprintf(stream, "%s%s", is_flag ? "</code>" : "", text != NULL ? " " : "");
    }
}

// What wraps hangs under the line's text, clear of its label or indent.
static void put_line(FILE *stream, char *line) {
    bool has_label = strlen(line) > MARGIN && strncmp(line + MARGIN - 2, "  ", 2) == 0;
    (void)fprintf(stream, "<div style=\"--hang: %dch\">",
                  has_label ? MARGIN : (int)strspn(line, " "));
    const char *verdict = has_label ? verdict_of(line) : NULL;
    if (verdict != NULL) {
        (void)fprintf(stream, "<span class=\"is-%s\">%s</span>", verdict, verdict);
        line += strlen(verdict);
    }
    put_words(stream, line);
    (void)fputs("</div>\n", stream);
}

// Each cell carries its heading, for a screen so narrow that the cells stand below one another.
static void put_row(FILE *stream, char *line, const char **headings, bool is_first) {
    (void)strsep(&line, "\t");
    (void)fputs("<tr>", stream);
    for (int column = 0; line != NULL && column < TERMINAL_COLUMNS; column++) {
        const char *cell = strsep(&line, "\t");
        if (is_first) {
            headings[column] = cell;
            (void)fputs("<th>", stream);
        } else {
            (void)fputs("<td data-heading=\"", stream);
            svg_escape(stream, headings[column] != NULL ? headings[column] : "");
            (void)fputs("\">", stream);
        }
        svg_escape(stream, cell);
        (void)fputs(is_first ? "</th>" : "</td>", stream);
    }
    (void)fputs("</tr>\n", stream);
}

static bool begins_row(const char *text) {
    return text != NULL && text[strspn(text, " ")] == '\t';
}

// Takes the rows from the text. The table of a run is indented, and that of the sets is not.
static void put_table(FILE *stream, char **text) {
    const char *headings[TERMINAL_COLUMNS] = {0};
    (void)fprintf(stream, "<div class=\"%s\"><table>\n", **text == ' ' ? "run" : "sets");
    for (bool is_first = true; begins_row(*text); is_first = false) {
        put_row(stream, strsep(text, "\n"), headings, is_first);
    }
    (void)fputs("</table></div>\n", stream);
}

void page_summary_write(const Result *result, FILE *stream) {
    char *text = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&text, &size);
    if (!memory) {
        return;
    }
    summary_print(&(Terminal){.stream = memory, .tabs = true}, result);
    for (char *rest = fclose(memory) == 0 ? text : NULL; rest && *rest;) {
        if (begins_row(rest)) {
            put_table(stream, &rest);
        } else {
            put_line(stream, strsep(&rest, "\n"));
        }
    }
    free(text);
}
