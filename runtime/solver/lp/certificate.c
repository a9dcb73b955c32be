// Weak duality in interval arithmetic. For an objective c, rows A and any duals y,
//
//     c x = y (A x) + (c - y A) x.
//
// The rows' sides bound the first part, and the columns' ranges the second.
#include "solver/lp/certificate.h"

double certificate_bound(const Rows *rows, const double *objective, const double *duals,
                         Interval *work) {
    Interval *residual = work;
    double bound = 0;
    for (int j = 0; j < rows->column_count; j++) {
        residual[j] = interval_point(objective[j]);
    }
    for (int i = 0; i < rows->row_count; i++) {
        const RowsRow *row = &rows->rows[i];
        double side = duals[i] > 0 ? row->side.hi : row->side.lo;
        if (duals[i] == 0 || !isfinite(duals[i]) || !isfinite(side)) {
            continue;
        }
        bound = round_add_up(bound, round_mul_up(duals[i], side));
        for (int k = row->first; k < row->first + row->count; k++) {
            const RowsTerm *term = &rows->terms[k];
            Interval part = interval_scale(interval_point(term->coef), duals[i]);
            residual[term->column] = interval_subtract(residual[term->column], part);
        }
    }
    for (int j = 0; j < rows->column_count; j++) {
        bound = round_add_up(bound, interval_multiply(residual[j], rows->columns[j].range).hi);
    }
    return isnan(bound) ? INFINITY : bound;
}
