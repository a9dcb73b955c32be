#include "solver/emit.h"

#include "solver/lp/milp.h"
#include "support/file.h"

#include <stdlib.h>

enum { NAME_SIZE = 40 };

// Solvers take large numbers for infinite, each from its own size up, so none is written.
#define LARGEST_WRITTEN 1e15

typedef struct {
    const Rows *rows;
    const Plan *plan;
    int start;
    int last_step;   // of the horizon
    int first_state; // the column of x1 at the first step; the others follow, step by step
    int objective;
    FILE *out;
} Milp;

typedef struct {
    char text[NAME_SIZE];
} Name;

// The user's names appear only in comments, since the formats allow few characters.
static Name column_name(const Milp *milp, int column) {
    Name name;
    int states = milp->plan->state_count;
    int place = column - milp->first_state;
    if (place >= 0) {
        (void)snprintf(name.text, NAME_SIZE, "x%d_%d", place % states + 1,
                       milp->start + place / states);
    } else {
        (void)snprintf(name.text, NAME_SIZE, "%c%d", milp->rows->columns[column].binary ? 'b' : 'v',
                       column);
    }
    return name;
}

// The least superset whose ends are infinite or can be written.
static Interval writable(Interval x) {
    return (Interval){x.lo < -LARGEST_WRITTEN ? -INFINITY : fmin(x.lo, LARGEST_WRITTEN),
                      x.hi > LARGEST_WRITTEN ? INFINITY : fmax(x.hi, -LARGEST_WRITTEN)};
}

// A row that only rounding keeps from being an equation is written as one. Ranges that narrow can
// make a solver cycle.
static Interval side_of(const RowsRow *row) {
    bool narrow = row->side.hi - row->side.lo < 1e-10;
    return writable(narrow ? interval_point(interval_middle(row->side)) : row->side);
}

// Leaving a row out only adds solutions.
static void drop_unwritable_rows(Rows *rows) {
    int kept = 0;
    for (int i = 0; i < rows->row_count; i++) {
        RowsRow row = rows->rows[i];
        Interval side = side_of(&row);
        bool fits = side.lo > -INFINITY || side.hi < INFINITY;
        for (int k = row.first; k < row.first + row.count; k++) {
            fits &= fabs(rows->terms[k].coef) <= LARGEST_WRITTEN;
        }
        if (fits) {
            rows->rows[kept++] = row;
        }
    }
    rows->row_count = kept;
}

static void write_header(const Milp *milp, const char *comment) {
    (void)fprintf(milp->out,
                  "%s Steps %d to %d of the loop. Every run is a solution, to within 1e-10. "
                  "x<i>_<t> is state i at "
                  "step t.\n",
                  comment, milp->start, milp->last_step);
    for (int i = 0; i < milp->plan->state_count; i++) {
        (void)fprintf(milp->out, "%s x%d: ", comment, i + 1);
        const char *name = milp->plan->inputs[i].name;
        for (int k = 0; name[k] != '\0' && k < 100; k++) {
            (void)fputc(name[k] > ' ' && name[k] < 127 ? name[k] : '?', milp->out);
        }
        (void)fputc('\n', milp->out);
    }
}

static const char *lp_relation(Interval side) {
    if (side.lo == side.hi) {
        return "=";
    }
    return side.hi < INFINITY ? "<=" : ">=";
}

static char mps_relation(Interval side) {
    if (side.lo == side.hi) {
        return 'E';
    }
    return side.lo > -INFINITY ? 'G' : 'L';
}

static void write_lp(const Milp *milp) {
    const Rows *rows = milp->rows;
    FILE *out = milp->out;
    write_header(milp, "//");
    (void)fprintf(out, "min: %s;\n", column_name(milp, milp->objective).text);
    for (int i = 0; i < rows->row_count; i++) {
        const RowsRow *row = &rows->rows[i];
        Interval side = side_of(row);
        (void)fprintf(out, "r%d:", i);
        if (interval_is_bounded(side) && side.lo < side.hi) {
            (void)fprintf(out, " %.17g <=", side.lo);
        }
        for (int k = row->first; k < row->first + row->count; k++) {
            (void)fprintf(out, " %+.17g %s", rows->terms[k].coef,
                          column_name(milp, rows->terms[k].column).text);
        }
        bool upper = side.hi < INFINITY;
        (void)fprintf(out, " %s %.17g;\n", lp_relation(side), upper ? side.hi : side.lo);
    }
    for (int j = 0; j < rows->column_count; j++) {
        Interval range = writable(rows->columns[j].range);
        (void)fprintf(out, "%.17g <= %s <= %.17g;\n", fmax(range.lo, -1e30),
                      column_name(milp, j).text, fmin(range.hi, 1e30));
    }
    for (int j = 0; j < rows->column_count; j++) {
        if (rows->columns[j].binary) {
            (void)fprintf(out, "int %s;\n", column_name(milp, j).text);
        }
    }
}

// MPS lists the matrix by columns. `chain` links each term to the next in its column.
static void write_mps_columns(const Milp *milp, int *head, int *chain, int *row_of) {
    const Rows *rows = milp->rows;
    memset(head, -1, (size_t)rows->column_count * sizeof *head);
    for (int i = rows->row_count - 1; i >= 0; i--) {
        for (int k = rows->rows[i].first; k < rows->rows[i].first + rows->rows[i].count; k++) {
            row_of[k] = i;
            chain[k] = head[rows->terms[k].column];
            head[rows->terms[k].column] = k;
        }
    }
    for (int j = 0; j < rows->column_count; j++) {
        Name name = column_name(milp, j);
        bool binary = rows->columns[j].binary;
        (void)fputs(binary ? " marker 'MARKER' 'INTORG'\n" : "", milp->out);
        if (j == milp->objective || head[j] < 0) {
            (void)fprintf(milp->out, " %s goal %d\n", name.text, j == milp->objective);
        }
        for (int k = head[j]; k >= 0; k = chain[k]) {
            (void)fprintf(milp->out, " %s r%d %.17g\n", name.text, row_of[k], rows->terms[k].coef);
        }
        (void)fputs(binary ? " marker 'MARKER' 'INTEND'\n" : "", milp->out);
    }
}

static void write_mps_bounds(FILE *out, Name name, Interval range) {
    if (range.lo > -INFINITY) {
        (void)fprintf(out, " LO bound %s %.17g\n", name.text, range.lo);
    } else {
        (void)fprintf(out, " %s bound %s\n", range.hi < INFINITY ? "MI" : "FR", name.text);
    }
    if (range.hi < INFINITY) {
        (void)fprintf(out, " UP bound %s %.17g\n", name.text, range.hi);
    }
}

static void write_mps(const Milp *milp, int *tables) {
    const Rows *rows = milp->rows;
    FILE *out = milp->out;
    write_header(milp, "*");
    // Without FREE, CBC reads the fields by their columns.
    (void)fputs("NAME query FREE\nROWS\n N goal\n", out);
    for (int i = 0; i < rows->row_count; i++) {
        Interval side = side_of(&rows->rows[i]);
        (void)fprintf(out, " %c r%d\n", mps_relation(side), i);
    }
    (void)fputs("COLUMNS\n", out);
    write_mps_columns(milp, tables + 2 * (ptrdiff_t)rows->term_count, tables,
                      tables + rows->term_count);
    (void)fputs("RHS\n", out);
    for (int i = 0; i < rows->row_count; i++) {
        Interval side = side_of(&rows->rows[i]);
        (void)fprintf(out, " rhs r%d %.17g\n", i, side.lo > -INFINITY ? side.lo : side.hi);
    }
    (void)fputs("RANGES\n", out);
    for (int i = 0; i < rows->row_count; i++) {
        Interval side = side_of(&rows->rows[i]);
        if (interval_is_bounded(side) && side.lo < side.hi) {
            (void)fprintf(out, " range r%d %.17g\n", i, round_add_up(side.hi, -side.lo));
        }
    }
    (void)fputs("BOUNDS\n", out);
    for (int j = 0; j < rows->column_count; j++) {
        write_mps_bounds(out, column_name(milp, j), writable(rows->columns[j].range));
    }
    (void)fputs("ENDATA\n", out);
}

// Adds a column for each state at each step, tied to its form.
static void add_states(Rows *rows, const Pass *pass, int last_step) {
    for (int step = 0; step <= last_step; step++) {
        for (int i = 0; i < pass->program->plan->state_count; i++) {
            Interval range = interval_meet(INTERVAL_ENTIRE, pass_seen(pass, step)[i]);
            int column = rows_add_column(rows, range, false);
            const Form *form = pass_watched_form(pass, step, i);
            if (form != NULL && interval_is_bounded(range)) {
                rows_add_form(rows, pass->tape.steps[step].first, form, 1);
                rows_add_term(rows, column, -1);
                rows_finish(rows, interval_point(0));
            }
        }
    }
}

static bool write_files(Milp *milp, const char *folder, int number, Error *error) {
    size_t count = 2 * (size_t)milp->rows->term_count + (size_t)milp->rows->column_count;
    size_t size = strlen(folder) + NAME_SIZE;
    int *tables = calloc(count, sizeof *tables);
    char *path = malloc(size);
    bool done = tables != NULL && path != NULL;
    if (!done) {
        error_set(error, "out of memory for --emit-lp");
    }
    for (int mps = 0; mps < 2 && done; mps++) {
        FileWriter writer;
        (void)snprintf(path, size, "%s/query_%04d.%s", folder, number, mps ? "mps" : "lp");
        done = file_begin(&writer, path, error);
        if (done) {
            milp->out = writer.stream;
            mps ? write_mps(milp, tables) : write_lp(milp);
            done = file_commit(&writer, error);
        }
    }
    free(tables);
    free(path);
    return done;
}

bool emit_query(Worker *worker, const Query *query, const char *folder, int number, Error *error) {
    Pass *pass = &worker->pass;
    pass_run(pass, &(PassRequest){.start = query->start.step,
                                  .depth = query->depth,
                                  .box = query->box,
                                  .detailed = true,
                                  .deadline = worker->deadline});
    int last_step =
        pass->reached < pass->tape.step_count ? pass->reached : pass->tape.step_count - 1;
    if (pass->empty || last_step < 0) {
        return true;
    }
    milp_build(&worker->polisher.rows, pass, query->start.step, last_step, MILP_EXACT);
    Milp milp = {.rows = &worker->polisher.rows,
                 .plan = worker->program->plan,
                 .start = query->start.step,
                 .last_step = query->start.step + last_step,
                 .first_state = worker->polisher.rows.column_count};
    milp.objective = milp.first_state + last_step * milp.plan->state_count;
    add_states(&worker->polisher.rows, pass, last_step);
    if (worker->polisher.rows.failed) {
        return error_set(error, "out of memory for --emit-lp");
    }
    drop_unwritable_rows(&worker->polisher.rows);
    return write_files(&milp, folder, number, error);
}
