#include "solver/lp/fallback.h"

#include "solver/lp/certificate.h"

// Row j in terms of e. Each coefficient is one rounded product, which the row pays for.
static void add_row(Rows *rows, const Polytope *polytope, PolytopeBox box, int j) {
    Interval limit = interval_point(polytope->limit[j]);
    for (int i = 0; i < polytope->dimension; i++) {
        double coef = polytope->coef[(ptrdiff_t)i * polytope->stride + j];
        rows_add_term(rows, i, coef * box.radius[i]);
        limit = interval_subtract(limit, interval_scale(interval_point(box.middle[i]), coef));
    }
    rows_finish(rows, (Interval){-INFINITY, limit.hi});
}

double fallback_maximise(const LpBackend *lp, const Polytope *polytope, PolytopeBox box,
                         const double *objective, Deadline deadline) {
    Rows rows = {0};
    Blocks blocks = {0};
    rows_rewind(&rows);
    for (int i = 0; i < box.count; i++) {
        rows_add_column(&rows, (Interval){-1, 1}, false);
    }
    for (int j = 0; j < polytope->count; j++) {
        add_row(&rows, polytope, box, j);
    }
    double *duals = BLOCK_TAKE(&blocks, rows.row_count, double);
    double *point = BLOCK_TAKE(&blocks, box.count, double);
    Interval *work = BLOCK_TAKE(&blocks, box.count, Interval);
    void *model = !rows.failed && !blocks.failed && rows.row_count > 0 ? lp->open(&rows) : NULL;
    double bound = INFINITY;
    if (model != NULL) {
        if (lp->solve(model, objective, deadline, duals, point)) {
            bound = certificate_bound(&rows, objective, duals, work);
        }
        lp->close(model);
    }
    rows_clear(&rows);
    block_clear(&blocks);
    return bound;
}
