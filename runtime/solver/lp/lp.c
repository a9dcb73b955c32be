// The simplex method, by lp_solve. This is the only file that sees its header, which defines many
// short macros.
//
// lp_solve has absolute tolerances, so it is given columns, rows and an objective of size about
// one: x[j] = column_scale[j] * x'[j], and each row over its largest coefficient. It minimises, so
// the objective is negated. The duals and the point are scaled back.
#include "solver/lp/lp.h"

#include <pthread.h>
#include <stdlib.h>

#include <lpsolve/lp_lib.h>

// A scaled row whose sides are closer than this is an equation, as far as lp_solve can tell.
#define EQUATION_WIDTH 1e-9

// A solve takes a few pivots for each row and column. One with far more callbacks is cycling.
enum { BASE_PATIENCE = 1000, PATIENCE_PER_LINE = 20 };

typedef struct {
    const Rows *rows;
    lprec *lp;
    Deadline deadline;
    long patience; // callbacks left before the solve is taken to be cycling
    double *column_scale;
    double *row_scale;
    double *objective; // scaled, and from 1, as lp_solve counts
    double *values;    // the row being loaded
    int *indices;      // and its columns
} Model;

// lp_solve has global state: each make_lp sets its pointers to the BLAS, a fallback of its
// factorisation keeps static variables, and its perturbation calls srand. So the process has one
// model at a time. This lock is the runtime's only mutable global.
static pthread_mutex_t only_model = PTHREAD_MUTEX_INITIALIZER;

// Another verification may hold it for as long as its own budget allows. An LP is only a hint, so
// after this long ours does without, and keeps to its deadline.
enum { LONGEST_WAIT_NANOSECONDS = 10000000, NANOSECONDS = 1000000000 };

static bool take_turn(void) {
    if (pthread_mutex_trylock(&only_model) == 0) {
        return true;
    }
    struct timespec until = {0};
    (void)timespec_get(&until, TIME_UTC);
    until.tv_nsec += LONGEST_WAIT_NANOSECONDS;
    until.tv_sec += until.tv_nsec / NANOSECONDS;
    until.tv_nsec %= NANOSECONDS;
    return pthread_mutex_timedlock(&only_model, &until) == 0;
}

// For each model, lp_solve searches the library path for a "libmyBLAS.so" to use in place of its
// own routines. That takes longer than a small solve, so the linker sends its dlopen here.
void *__wrap_dlopen(const char *path, int flags);
void *__wrap_dlopen(const char *path, int flags) {
    (void)path;
    (void)flags;
    return NULL;
}

static void model_close(void *handle) {
    Model *model = handle;
    if (model->lp != NULL) {
        delete_lp(model->lp);
    }
    pthread_mutex_unlock(&only_model);
    free(model->column_scale);
    free(model->indices);
    free(model);
}

static int __WINAPI must_stop(lprec *lp, void *handle) {
    (void)lp;
    Model *model = handle;
    return --model->patience < 0 || deadline_passed(model->deadline);
}

static bool load_row(Model *model, int i) {
    const RowsRow *row = &model->rows->rows[i];
    double largest = DBL_MIN;
    for (int k = 0; k < row->count; k++) {
        const RowsTerm *term = &model->rows->terms[row->first + k];
        model->indices[k] = term->column + 1;
        model->values[k] = term->coef * model->column_scale[term->column];
        largest = real_max(largest, fabs(model->values[k]));
    }
    for (int k = 0; k < row->count; k++) {
        model->values[k] /= largest;
    }
    model->row_scale[i] = largest;
    // The scaled row is within `count` of zero, so a side well beyond that is as good as none.
    double most = 2.0 * row->count;
    double lo = real_clamp(row->side.lo / largest, -most, most);
    double hi = real_clamp(row->side.hi / largest, -most, most);
    int kind = LE;
    if (hi - lo < EQUATION_WIDTH) {
        kind = EQ;
    } else if (lo > -most) {
        kind = GE; // `load` adds the upper side, as a range
    }
    return add_constraintex(model->lp, row->count, model->values, model->indices, kind,
                            kind == LE ? hi : lo) != FALSE;
}

static bool load(Model *model) {
    const Rows *rows = model->rows;
    bool loaded = set_add_rowmode(model->lp, TRUE) != FALSE || rows->row_count == 0;
    for (int j = 0; j < rows->column_count; j++) {
        model->column_scale[j] = real_max(interval_magnitude(rows->columns[j].range), DBL_MIN);
    }
    for (int i = 0; i < rows->row_count && loaded; i++) {
        loaded = load_row(model, i);
    }
    set_add_rowmode(model->lp, FALSE);
    for (int i = 0; i < rows->row_count && loaded; i++) {
        double width = (rows->rows[i].side.hi - rows->rows[i].side.lo) / model->row_scale[i];
        if (get_constr_type(model->lp, i + 1) == GE && width < rows->rows[i].count) {
            loaded = set_rh_range(model->lp, i + 1, width) != FALSE;
        }
    }
    for (int j = 0; j < rows->column_count && loaded; j++) {
        Interval range = rows->columns[j].range;
        double scale = model->column_scale[j];
        loaded = set_bounds(model->lp, j + 1, range.lo / scale, range.hi / scale) != FALSE;
    }
    return loaded;
}

static void *model_open(const Rows *rows) {
    size_t columns = (size_t)rows->column_count + 1;
    Model *model = calloc(1, sizeof *model);
    if (model == NULL || !take_turn()) {
        free(model);
        return NULL;
    }
    model->rows = rows;
    model->column_scale = calloc(3 * columns + (size_t)rows->row_count, sizeof(double));
    model->indices = calloc(columns, sizeof(int));
    model->lp = make_lp(0, rows->column_count);
    if (model->column_scale == NULL || model->indices == NULL || model->lp == NULL) {
        model_close(model);
        return NULL;
    }
    model->values = model->column_scale + columns;
    model->objective = model->values + columns;
    model->row_scale = model->objective + columns;
    set_verbose(model->lp, NEUTRAL);
    set_scaling(model->lp, SCALE_NONE);
    put_abortfunc(model->lp, must_stop, model);
    if (!load(model)) {
        model_close(model);
        return NULL;
    }
    return model;
}

static bool model_solve(void *handle, const double *objective, Deadline deadline, double *duals,
                        double *point) {
    Model *model = handle;
    const Rows *rows = model->rows;
    double largest = DBL_MIN;
    for (int j = 0; j < rows->column_count; j++) {
        largest = real_max(largest, fabs(objective[j] * model->column_scale[j]));
    }
    for (int j = 0; j < rows->column_count; j++) {
        model->objective[j + 1] = -objective[j] * model->column_scale[j] / largest;
    }
    model->deadline = deadline;
    model->patience =
        BASE_PATIENCE + PATIENCE_PER_LINE * ((long)rows->row_count + rows->column_count);
    REAL *prices = NULL;
    REAL *solution = NULL;
    if (!set_obj_fn(model->lp, model->objective) || solve(model->lp) != OPTIMAL ||
        !get_ptr_dual_solution(model->lp, &prices) || !get_ptr_variables(model->lp, &solution)) {
        return false;
    }
    for (int i = 0; i < rows->row_count; i++) {
        duals[i] = -prices[i + 1] * largest / model->row_scale[i];
    }
    for (int j = 0; j < rows->column_count; j++) {
        point[j] = solution[j] * model->column_scale[j];
    }
    return true;
}

const LpBackend lp_backend = {model_open, model_solve, model_close};
