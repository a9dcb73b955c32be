// A row is built in floating point, as the sum of coef * x plus an interval. All that the computed
// coefficients miss goes into that interval, and then into the sides: exact in [lo, hi] becomes
//
//     the sum of coef * x in [lo, hi] - constant +- (the rounding + the terms left out).
#include "solver/lp/rows.h"

#include "support/array.h"

#include <stdlib.h>

// A term this much smaller than its row's largest moves into the sides. Solvers drop such terms.
// So does one that is hardly more than the allowance for underflow.
#define NEGLIGIBLE_SHARE 1e-10
#define NEGLIGIBLE_SIZE (1e3 * ROUND_TINY)

static void begin_row(Rows *rows) {
    rows->open_first = rows->term_count;
    rows->constant = interval_point(0);
    rows->size = 0;
    rows->additions = 0;
}

void rows_rewind(Rows *rows) {
    rows->column_count = rows->row_count = rows->term_count = 0;
    rows->failed = false;
    begin_row(rows);
}

void rows_clear(Rows *rows) {
    free(rows->columns);
    free(rows->rows);
    free(rows->terms);
    *rows = (Rows){0};
}

// The array with room for one more item.
static void *grow(Rows *rows, void *items, int count, size_t *capacity, size_t size) {
    if ((size_t)count < *capacity || rows->failed) {
        return items;
    }
    void *grown = array_reserve(items, capacity, (size_t)count + 1, size);
    rows->failed = grown == NULL;
    return rows->failed ? items : grown;
}

int rows_add_column(Rows *rows, Interval range, bool binary) {
    rows->columns =
        grow(rows, rows->columns, rows->column_count, &rows->column_capacity, sizeof(RowsColumn));
    if (rows->failed) {
        return 0;
    }
    rows->columns[rows->column_count] = (RowsColumn){.range = range, .binary = binary};
    return rows->column_count++;
}

void rows_add_term(Rows *rows, int column, double coef) {
    rows->terms = grow(rows, rows->terms, rows->term_count, &rows->term_capacity, sizeof(RowsTerm));
    if (rows->failed || coef == 0) {
        return;
    }
    RowsColumn *entry = &rows->columns[column];
    if (!entry->touched) {
        entry->touched = true;
        rows->terms[rows->term_count++].column = column;
    }
    entry->sum += coef;
    rows->size += fabs(coef) * interval_magnitude(entry->range);
    rows->additions++;
}

void rows_add_form(Rows *rows, int first, const Form *form, double factor) {
    for (int s = 0; s < form->count; s++) {
        rows_add_term(rows, first + s, factor * form->coef[s]);
    }
    Interval constant = interval_scale(interval_around(form->centre, form->error), factor);
    rows->constant = interval_add(rows->constant, constant);
}

// Settles the open row's terms, and gives what they leave out.
static Interval close_row(Rows *rows) {
    // A coefficient is a sum of at most `additions` products. The terms that are dropped are a tiny
    // share of the size, so the slack's spare half pays for adding them up.
    double dropped = round_slack(rows->size, rows->additions);
    int kept = rows->open_first;
    for (int i = rows->open_first; i < rows->term_count; i++) {
        RowsColumn *entry = &rows->columns[rows->terms[i].column];
        double most = fabs(entry->sum) * interval_magnitude(entry->range);
        if (most > NEGLIGIBLE_SHARE * rows->size + NEGLIGIBLE_SIZE) {
            rows->terms[kept++] = (RowsTerm){rows->terms[i].column, entry->sum};
        } else {
            dropped += most;
        }
        entry->sum = 0;
        entry->touched = false;
    }
    rows->term_count = kept;
    return interval_add(rows->constant, interval_around(0, dropped));
}

void rows_finish(Rows *rows, Interval side) {
    side = interval_subtract(side, close_row(rows));
    rows->rows = grow(rows, rows->rows, rows->row_count, &rows->row_capacity, sizeof(RowsRow));
    int count = rows->term_count - rows->open_first;
    bool binds = side.lo <= side.hi && (side.lo > -INFINITY || side.hi < INFINITY);
    if (!rows->failed && binds && count > 0) {
        rows->rows[rows->row_count++] = (RowsRow){side, rows->open_first, count};
    } else {
        rows->term_count = rows->open_first;
    }
    begin_row(rows);
}

Interval rows_take(Rows *rows, double *coef) {
    Interval rest = close_row(rows);
    memset(coef, 0, (size_t)rows->column_count * sizeof *coef);
    for (int i = rows->open_first; i < rows->term_count; i++) {
        coef[rows->terms[i].column] = rows->terms[i].coef;
    }
    rows->term_count = rows->open_first;
    begin_row(rows);
    return rest;
}
