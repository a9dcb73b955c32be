#include "report/terminal.h"

#include "support/file.h"

#include <stdarg.h>
#include <string.h>

Terminal terminal_of(FILE *stream) {
    return (Terminal){.stream = stream, .colour = file_takes_colour(stream)};
}

static bool is_continuation(char byte) {
    return ((unsigned char)byte & 0xC0) == 0x80;
}

// Ends text that did not fit with "...", between two characters.
static void mark_cut(char *text, size_t size) {
    size_t end = size - sizeof "...";
    while (end > 0 && is_continuation(text[end])) {
        end--;
    }
    memcpy(text + end, "...", sizeof "...");
}

static void put_tamed(FILE *stream, const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool is_c1_control = at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0;
        at += is_c1_control;
        (void)putc(is_c1_control || *at < ' ' || *at == 0x7F ? '?' : *at, stream);
    }
}

void terminal_print(const Terminal *terminal, Ink ink, const char *format, ...) {
    static const char *const codes[] = {"", "1", "1;32", "1;31", "1;33"};
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length <= 0) {
        return;
    }
    bool ends_line = format[strlen(format) - 1] == '\n';
    if ((size_t)length >= sizeof text) {
        mark_cut(text, sizeof text);
    } else if (ends_line) {
        text[length - 1] = '\0';
    }
    bool inked = terminal->colour && ink != INK_PLAIN;
    if (inked) {
        (void)fprintf(terminal->stream, "\033[%sm", codes[ink]);
    }
    put_tamed(terminal->stream, text);
    (void)fprintf(terminal->stream, "%s%s", inked ? "\033[0m" : "", ends_line ? "\n" : "");
}

// Near enough for the letters that names hold, without loading a locale.
int terminal_width(const char *text) {
    int width = 0;
    for (; *text; text++) {
        unsigned char lead = (unsigned char)*text;
        bool combines = lead == 0xCC || (lead == 0xCD && (unsigned char)text[1] < 0xB0);
        bool is_east_asian = lead >= 0xE3 && lead <= 0xED;
        width += is_continuation(*text) || combines ? 0 : 1 + is_east_asian;
    }
    return width;
}

void terminal_cell(TerminalTable *table, int row, int column, const char *format, ...) {
    char *cell = table->cells[row][column];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(cell, TERMINAL_CELL, format, arguments);
    va_end(arguments);
    if (length >= TERMINAL_CELL) {
        mark_cut(cell, TERMINAL_CELL);
    }
    table->rows = row >= table->rows ? row + 1 : table->rows;
    table->columns = column >= table->columns ? column + 1 : table->columns;
}

static void put_tabbed(FILE *stream, const TerminalTable *table, int indent) {
    for (int row = 0; row < table->rows; row++) {
        (void)fprintf(stream, "%*s", indent, "");
        for (int column = 0; column < table->columns; column++) {
            (void)putc('\t', stream);
            put_tamed(stream, table->cells[row][column]);
        }
        (void)putc('\n', stream);
    }
}

void terminal_table(const Terminal *terminal, const TerminalTable *table, int indent) {
    if (terminal->tabs) {
        put_tabbed(terminal->stream, table, indent);
        return;
    }
    int widths[TERMINAL_COLUMNS] = {0};
    for (int row = 0; row < table->rows; row++) {
        for (int column = 0; column < table->columns; column++) {
            int width = terminal_width(table->cells[row][column]);
            widths[column] = width > widths[column] ? width : widths[column];
        }
    }
    for (int row = 0; row < table->rows; row++) {
        int owed = indent; // spaces wait for the next text, so that no line ends in them
        for (int column = 0; column < table->columns; column++) {
            const char *cell = table->cells[row][column];
            int spare = widths[column] - terminal_width(cell);
            owed += table->numbers ? spare : 0;
            if (*cell) {
                terminal_print(terminal, row == 0 ? INK_BOLD : INK_PLAIN, "%*s%s", owed, "", cell);
                owed = 0;
            }
            owed += 2 + (table->numbers ? 0 : spare);
        }
        terminal_print(terminal, INK_PLAIN, "\n");
    }
}
