// A sparse system of linear constraints, built with outward rounding so that it holds for every
// real point that meets the exact ones.
#ifndef NFL_ROWS_H
#define NFL_ROWS_H

#include "numeric/form.h"

typedef struct {
    Interval range; // bounded
    bool binary;
    double sum;   // its coefficient in the row being built
    bool touched; // by that row
} RowsColumn;

typedef struct {
    int column;
    double coef;
} RowsTerm;

typedef struct {
    Interval side;
    int first; // its first term
    int count;
} RowsRow;

// A zeroed Rows is empty. After a failed allocation `failed` stays set and nothing more is added.
typedef struct {
    int column_count;
    RowsColumn *columns;
    int row_count;
    RowsRow *rows;
    int term_count;
    RowsTerm *terms;
    bool failed;

    size_t column_capacity;
    size_t row_capacity;
    size_t term_capacity;

    // What LPs over these rows have lately taken: their time, and their summed squared sizes.
    double seconds;
    double squares;

    // The row being built.
    int open_first; // its first term
    Interval constant;
    double size;   // the sum of |coef| * the column's magnitude, over all additions
    int additions; // of a term, whether or not its column had one already
} Rows;

// Empties the system and keeps its memory.
void rows_rewind(Rows *rows);
void rows_clear(Rows *rows);

int rows_add_column(Rows *rows, Interval range, bool binary);

// These add to the row being built. A form's variable s is column `first` + s.
// A term's coefficient may be a rounded product.
void rows_add_term(Rows *rows, int column, double coef);
void rows_add_form(Rows *rows, int first, const Form *form, double factor);

// Requires the row to lie in `side`, and starts the next.
void rows_finish(Rows *rows, Interval side);

// Writes the row to `coef`, with an entry for each column, instead of keeping it. The row's value
// is that sum plus a member of the result.
Interval rows_take(Rows *rows, double *coef);

#endif
