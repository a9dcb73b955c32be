// Text for a terminal: colour, names that cannot act as control codes, and aligned tables.
#ifndef NFL_TERMINAL_H
#define NFL_TERMINAL_H

#include <stdbool.h>
#include <stdio.h>

typedef struct {
    FILE *stream;
    bool colour;
    bool tabs; // a table is not aligned: after its indent, a tab stands before each cell
} Terminal;

typedef enum { INK_PLAIN, INK_BOLD, INK_GOOD, INK_BAD, INK_DOUBT } Ink;

// Colour is on where the stream is a terminal that has it, unless NO_COLOR is set.
Terminal terminal_of(FILE *stream);

// As fprintf, but a control character is shown as `?` unless it is a newline that ends the format.
void terminal_print(const Terminal *terminal, Ink ink, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// The number of cells that UTF-8 text takes.
int terminal_width(const char *text);

enum { TERMINAL_ROWS = 20, TERMINAL_COLUMNS = 8, TERMINAL_CELL = 72 };

// Start from a zeroed table. The first row is the heading.
typedef struct {
    char cells[TERMINAL_ROWS][TERMINAL_COLUMNS][TERMINAL_CELL];
    int rows;
    int columns;
    bool numbers; // aligns to the right
} TerminalTable;

// Sets a cell, shortening long text, and grows the table to hold it.
void terminal_cell(TerminalTable *table, int row, int column, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

void terminal_table(const Terminal *terminal, const TerminalTable *table, int indent);

#endif
