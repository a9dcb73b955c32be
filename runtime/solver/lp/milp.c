// The rows that tie a tape's symbols to their arguments. For the symbol s = f(a) - slope * a -
// offset and any other slope t,
//
//     s + (slope - t) * a = f(a) - t * a - offset,
//
// so each line below or above f is one row. The LP takes a ReLU's two lower sides, which with the
// symbol's own radius make the triangle relaxation, and two tangents of a curve. The MILP switches
// rows on and off by binaries, with big-M terms. It is only written out, and no bound rests on it.
#include "solver/lp/milp.h"

#include "numeric/atom.h"

enum {
    CURVE_PIECES = 4, // each takes a binary, and a band's width falls with the square of its length
    MOST_ASSUMED = 64, // further comparisons are left out, which only loosens the rows
};

// Where a curve's tangents touch, as shares of its range. The symbol's own band serves the middle.
static const double TANGENT_PLACES[] = {0.125, 0.875};

static const Atom SQUARE = {ATOM_POW, {2, 0}};

// Where a symbol's rows go: its column, and the column of its step's first variable.
typedef struct {
    Rows *rows;
    int column;
    int first;
    MilpKind kind;
} Place;

static Interval at_least(double x) {
    return (Interval){x, INFINITY};
}

static Interval at_most(double x) {
    return (Interval){-INFINITY, x};
}

static int add_binary(Rows *rows) {
    return rows_add_column(rows, (Interval){0, 1}, true);
}

// Starts a row with f(a) - slope * a - offset, for the symbol of f(a).
static void add_less_line(Place at, const TapeVariable *symbol, double slope) {
    rows_add_term(at.rows, at.column, 1);
    rows_add_form(at.rows, at.first, &symbol->argument, symbol->slope);
    rows_add_form(at.rows, at.first, &symbol->argument, -slope);
}

// Ends a row that must lie in `side` where the binary has the value `when`, and that is within
// `size` of zero in any case.
static void finish_if(Rows *rows, Interval side, int binary, bool when, double size) {
    double sign = side.lo > -INFINITY ? -1 : 1;
    double big_m = sign * 2 * (size + fabs(sign < 0 ? side.lo : side.hi));
    rows_add_term(rows, binary, when ? big_m : -big_m);
    rows_finish(rows, interval_add(side, interval_point(when ? big_m : 0)));
}

static double size_less_line(const TapeVariable *symbol, double slope) {
    return symbol->radius + fabs(symbol->slope - slope) * interval_magnitude(symbol->range);
}

static void add_relu(Place at, const TapeVariable *symbol) {
    double slopes[] = {symbol->relu.left, 1};
    int binary = at.kind == MILP_EXACT ? add_binary(at.rows) : -1;
    for (int side = 0; side < 2; side++) {
        add_less_line(at, symbol, slopes[side]);
        rows_finish(at.rows, at_least(-symbol->offset));
        if (binary >= 0) {
            add_less_line(at, symbol, slopes[side]);
            finish_if(at.rows, at_most(-symbol->offset), binary, side == 1,
                      size_less_line(symbol, slopes[side]));
        }
    }
}

static Interval curve_side(const TapeVariable *symbol, Interval range, double slope) {
    return interval_subtract(atom_offset(symbol->atom, range, slope),
                             interval_point(symbol->offset));
}

static void add_tangents(Place at, const TapeVariable *symbol) {
    double width = symbol->range.hi - symbol->range.lo;
    for (size_t k = 0; k < sizeof TANGENT_PLACES / sizeof *TANGENT_PLACES; k++) {
        double slope = atom_slope(symbol->atom, symbol->range.lo + width * TANGENT_PLACES[k]);
        if (fabs(slope) < ROUND_HUGE) {
            add_less_line(at, symbol, slope);
            rows_finish(at.rows, curve_side(symbol, symbol->range, slope));
        }
    }
}

static void add_pieces(Place at, const TapeVariable *symbol) {
    Interval range = symbol->range;
    int first_binary = at.rows->column_count;
    Interval piece = {range.lo, range.lo};
    for (int k = 1; k <= CURVE_PIECES; k++) {
        int binary = add_binary(at.rows);
        double end = range.lo + (range.hi - range.lo) * k / CURVE_PIECES;
        piece = (Interval){piece.hi, k < CURVE_PIECES ? real_min(end, range.hi) : range.hi};
        double slope = atom_band(symbol->atom, piece).slope;
        Interval side = curve_side(symbol, piece, slope);
        for (int upper = 0; upper < 2 && interval_is_bounded(side); upper++) {
            add_less_line(at, symbol, slope);
            finish_if(at.rows, upper ? at_most(side.hi) : at_least(side.lo), binary, true,
                      size_less_line(symbol, slope));
            rows_add_form(at.rows, at.first, &symbol->argument, 1);
            finish_if(at.rows, upper ? at_most(piece.hi) : at_least(piece.lo), binary, true,
                      interval_magnitude(range));
        }
    }
    for (int k = 0; k < CURVE_PIECES; k++) {
        rows_add_term(at.rows, first_binary + k, 1);
    }
    rows_finish(at.rows, interval_point(1));
}

static void add_curve(Place at, const TapeVariable *symbol) {
    if (at.kind == MILP_EXACT) {
        add_pieces(at, symbol);
    } else {
        add_tangents(at, symbol);
    }
}

static int add_square(Place at, const Form *form, Interval range) {
    Interval image = atom_image(&SQUARE, range);
    at.column = rows_add_column(at.rows, image, false);
    add_curve(at, &(TapeVariable){.kind = TAPE_CURVE,
                                  .radius = image.hi,
                                  .argument = *form,
                                  .range = range,
                                  .atom = &SQUARE});
    return at.column;
}

static void add_product(Place at, const TapeVariable *symbol) {
    int plus = add_square(at, &symbol->argument, symbol->range);
    int minus = add_square(at, &symbol->second.form, symbol->second.range);
    rows_add_term(at.rows, plus, 0.25);
    rows_add_term(at.rows, minus, -0.25);
    rows_add_term(at.rows, at.column, -1);
    rows_finish(at.rows, interval_point(symbol->offset));
}

static void add_select(Place at, const TapeVariable *symbol) {
    int binary = add_binary(at.rows);
    for (int truth = 0; truth < 2; truth++) {
        for (int upper = 0; upper < 2; upper++) {
            rows_add_term(at.rows, at.column, 1);
            rows_add_form(at.rows, at.first, &symbol->argument, truth ? -1 : 1);
            finish_if(at.rows, upper ? at_most(0) : at_least(0), binary, truth, 2 * symbol->radius);
        }
        if (symbol->test_decides) {
            rows_add_form(at.rows, at.first, &symbol->second.form, 1);
            finish_if(at.rows, truth ? at_least(0) : at_most(0), binary, truth,
                      interval_magnitude(symbol->second.range));
        }
    }
}

static void add_symbol(Place at, const TapeVariable *symbol) {
    if (symbol->kind == TAPE_RELU) {
        add_relu(at, symbol);
    } else if (symbol->kind == TAPE_CURVE) {
        add_curve(at, symbol);
    } else if (symbol->kind == TAPE_PRODUCT && at.kind == MILP_EXACT) {
        add_product(at, symbol);
    } else if (symbol->kind == TAPE_SELECT && at.kind == MILP_EXACT) {
        add_select(at, symbol);
    }
}

void milp_require(Rows *rows, const Pass *pass, Decision decision, int elastic) {
    Comparison comparison = decision.comparison;
    int slot = pass->program->slot[comparison.value];
    const Form *form = slot >= 0 ? pass_watched_form(pass, decision.step, slot) : NULL;
    if (form == NULL) {
        return;
    }
    rows_add_form(rows, pass->tape.steps[decision.step].first, form, comparison.sign);
    if (elastic >= 0) {
        rows_add_term(rows, elastic, -1);
    }
    rows_finish(rows, at_least(comparison.sign * comparison.limit));
}

// The choices after the last step have no columns, so a cut gets the most that they can add.
static void add_cuts(Rows *rows, const Tape *tape, int last_step) {
    for (const TapeCut *cut = tape->cuts; cut < tape->cuts + tape->cut_count; cut++) {
        double rest = 0;
        for (int z = 0; z < cut->count; z++) {
            if (z < tape_choice_count(tape, last_step)) {
                rows_add_term(rows, tape_choice_variable(tape, z), cut->coef[z]);
            } else {
                rest += fabs(cut->coef[z]) * tape->choice_radius[z];
            }
        }
        rows_finish(rows, at_least(round_add_down(-cut->offset, -round_sum_up(rest, cut->count))));
    }
}

void milp_build(Rows *rows, const Pass *pass, int start, int last_step, MilpKind kind) {
    const Tape *tape = &pass->tape;
    const TapeStep *last = &tape->steps[last_step];
    rows_rewind(rows);
    for (int v = 0; v < last->first + last->count; v++) {
        rows_add_column(rows, interval_around(0, tape->variables[v].radius), false);
    }
    for (const TapeStep *step = tape->steps; step <= last; step++) {
        for (int v = step->first; v < step->first + step->count; v++) {
            add_symbol((Place){rows, v, step->first, kind}, &tape->variables[v]);
        }
        for (int i = 0; i < tape->carried && step < last; i++) {
            rows_add_form(rows, step->first, &step->next[i], 1);
            rows_add_term(rows, step[1].first + i, -1);
            rows_finish(rows, interval_point(0));
        }
    }
    add_cuts(rows, tape, last_step);
    int assumption = pass->program->plan->assumption;
    if (assumption >= 0 && start == 0) {
        Decision items[MOST_ASSUMED];
        DecisionList required = {.items = items, .capacity = MOST_ASSUMED};
        Valuation valuation = pass_unassumed(pass);
        condition_collect(&valuation, (Literal){assumption, true}, true, &required);
        for (int i = 0; i < required.count; i++) {
            milp_require(rows, pass, items[i], -1);
        }
    }
}
