// With frozen jets, e is all of the states' motion, and e' = A e + G y + v + B s(t) +- slop. Let
// E(t) = e^(At), and H(t) = the integral of E from 0 to t, times the matrix [G | A | v]. Then e(t)
// is H(t) (y, 0, 1) plus what s and the slop force, and the middle part of H is K = E - I.
//
// A series gives H for a short t, and each round doubles t, by
//
//     H(2t) = 2 H + K H,    e(t + u) = e(t) + E(t) e(u),    M(2t) = M + M |E|,
//
// where M bounds the integral of |E|. Since E(t + u) B = E(u) E(t) B, a second half forces at most
// M (|E B| limits + |E| slop). Keeping K in place of E keeps a slow mode's rounding relative.
#include "solver/flow/stiff.h"

// The series is summed where the rows of |A| t add up to at most this. After SERIES_TERMS terms the
// rest is below t * SERIES_TAIL times a column's largest entry, for 2 / (16^10 11!) < 5e-20.
#define SERIES_NORM (1.0 / 16)
#define SERIES_TAIL 5e-20
enum { SERIES_TERMS = 10, MOST_DOUBLINGS = 100 };

void stiff_init(Stiff *stiff, Blocks *blocks, Substep *substep) {
    size_t states = (size_t)substep->field->states;
    int columns = substep->remainder->jets->set->width + form_padded((int)states + 1);
    *stiff = (Stiff){
        .substep = substep,
        .columns = columns,
        .motion = BLOCK_TAKE(blocks, states * (size_t)columns, double),
        .doubt = BLOCK_TAKE(blocks, states * (size_t)columns, double),
        .next_motion = BLOCK_TAKE(blocks, states * (size_t)columns, double),
        .next_doubt = BLOCK_TAKE(blocks, states * (size_t)columns, double),
        .growth = BLOCK_TAKE(blocks, states * states, double),
        .memory = BLOCK_TAKE(blocks, states * states, double),
        .next_memory = BLOCK_TAKE(blocks, states * states, double),
        .forced = BLOCK_TAKE(blocks, states, double),
        .force = BLOCK_TAKE(blocks, states, double),
        .next_stray = BLOCK_TAKE(blocks, states, Interval),
    };
}

static const FlowSet *set_of(const Stiff *stiff) {
    return stiff->substep->remainder->jets->set;
}

static double *row_of(const Stiff *stiff, double *matrix, int i) {
    return matrix + (ptrdiff_t)i * stiff->columns;
}

// Row i of the part on e. The part on the constant follows it.
static double *square_row(const Stiff *stiff, double *matrix, int i) {
    return row_of(stiff, matrix, i) + set_of(stiff)->width;
}

static void swap(double **a, double **b) {
    double *old = *a;
    *a = *b;
    *b = old;
}

// out = a square matrix, whose rows are `left_row` apart, times `right`.
static void multiply(const Stiff *stiff, const double *left, int left_row, const double *right,
                     double *out) {
    int states = stiff->substep->field->states;
    set_of(stiff)->kernel->multiply(&(KernelProduct){left, left_row, 1, states, NULL, states, right,
                                                     stiff->columns, stiff->columns, out,
                                                     stiff->columns});
}

// Puts [G | A | v] in `next_doubt`, which is free until the first doubling. The sum that makes v
// is rounded: begin_motion counts that, and field_up covers it in begin_bounds.
static const double *gather_columns(Stiff *stiff) {
    Substep *substep = stiff->substep;
    const Field *field = substep->field;
    for (int i = 0; i < field->states; i++) {
        const Jet *rate = &substep->remainder->jets->values[field->plan.next[i]];
        double *square = square_row(stiff, stiff->next_doubt, i);
        memset(row_of(stiff, stiff->next_doubt, i), 0, (size_t)stiff->columns * sizeof(double));
        memcpy(row_of(stiff, stiff->next_doubt, i), rate->gradient,
               (size_t)set_of(stiff)->width * sizeof(double));
        memcpy(square, substep_row(substep, i), (size_t)field->states * sizeof(double));
        square[field->states] = rate->centre[0] + remainder_rate(substep->remainder, i)->offset;
    }
    return stiff->next_doubt;
}

// M(t) is below the sum of t^k |A|^(k-1) / k!, by Horner's rule.
static void begin_memory(Stiff *stiff, double t) {
    const Substep *substep = stiff->substep;
    int states = substep->field->states;
    memset(stiff->memory, 0, (size_t)states * (size_t)states * sizeof(double));
    for (int k = SERIES_TERMS; k > 0; k--) {
        for (int i = 0; i < states; i++) {
            for (int j = 0; j < states; j++) {
                double sum = i == j;
                for (int m = 0; m < states; m++) {
                    sum += fabs(substep_row(substep, i)[m]) * stiff->memory[m * states + j];
                }
                stiff->next_memory[i * states + j] = field_up(substep->field, sum * t / k);
            }
        }
        swap(&stiff->memory, &stiff->next_memory);
    }
    for (int i = 0; i < states * states; i++) {
        stiff->memory[i] = field_up(substep->field, stiff->memory[i] + t * SERIES_TAIL);
    }
}

// H(t), by Horner's rule. Each round is a sum over the states and three more operations, and the
// sizes of all its terms add up to no more than M |columns|. One more rounding is that of v.
static void begin_motion(Stiff *stiff, const double *columns, double t) {
    const Substep *substep = stiff->substep;
    int states = substep->field->states;
    int count = states * stiff->columns;
    memset(stiff->motion, 0, (size_t)count * sizeof(double));
    for (int k = SERIES_TERMS; k > 0; k--) {
        multiply(stiff, substep->rows, substep->remainder->width, stiff->motion,
                 stiff->next_motion);
        for (int i = 0; i < count; i++) {
            stiff->motion[i] = (columns[i] + stiff->next_motion[i]) * (t / k);
        }
    }
    for (int c = 0; c < stiff->columns; c++) {
        double all = 0;
        for (int m = 0; m < states; m++) {
            all += fabs(columns[m * stiff->columns + c]);
        }
        for (int i = 0; i < states; i++) {
            double size = 0;
            for (int m = 0; m < states; m++) {
                size += stiff->memory[i * states + m] * fabs(columns[m * stiff->columns + c]);
            }
            double dropped = t * SERIES_TAIL * all;
            row_of(stiff, stiff->doubt, i)[c] =
                round_slack(size, SERIES_TERMS * (states + 3) + 1) + dropped;
        }
    }
}

// out += M * force
static void add_forced(const Stiff *stiff, double *out) {
    const Field *field = stiff->substep->field;
    for (int i = 0; i < field->states; i++) {
        double sum = out[i];
        for (int m = 0; m < field->states; m++) {
            sum += stiff->memory[i * field->states + m] * stiff->force[m];
        }
        out[i] = field_up(field, sum);
    }
}

// Over the first short time, |e| is below M times the size of all that drives it.
static void begin_bounds(Stiff *stiff, const double *columns) {
    Substep *substep = stiff->substep;
    const Field *field = substep->field;
    const FlowSet *set = set_of(stiff);
    for (int i = 0; i < field->states; i++) {
        const double *row = columns + (ptrdiff_t)i * stiff->columns;
        stiff->force[i] = fabs(row[set->width + field->states]) + flow_set_spread(set, row);
        stiff->forced[i] = substep->sum[i] = 0;
    }
    add_forced(stiff, substep->sum);
    for (int i = 0; i < field->states; i++) {
        substep->stray[i] = interval_around(0, substep->sum[i]);
        stiff->force[i] = substep->slop[i];
        for (int j = field->states; j < field->states + field->symbols; j++) {
            stiff->force[i] += fabs(substep_row(substep, i)[j]) * substep->remainder->limits[j];
        }
    }
    add_forced(stiff, stiff->forced);
}

// Bounds the error in row i of H (y, 0, 1).
static double motion_doubt(const Stiff *stiff, int i) {
    const FlowSet *set = set_of(stiff);
    return set->kernel->abs_dot(row_of(stiff, stiff->doubt, i), set->radius, set->width) +
           square_row(stiff, stiff->doubt, i)[set->field->states];
}

// An entry of E(t), but for one rounding of its centre. Each caller adds `unit` times that centre.
static Ball exponential_entry(const Stiff *stiff, int i, int j) {
    double mid = square_row(stiff, stiff->motion, i)[j] + (i == j);
    return (Ball){mid, square_row(stiff, stiff->doubt, i)[j]};
}

static void double_stray(Stiff *stiff) {
    Substep *substep = stiff->substep;
    const Field *field = substep->field;
    for (int i = 0; i < field->states; i++) {
        double centre = square_row(stiff, stiff->motion, i)[field->states];
        double radius = flow_set_spread(set_of(stiff), row_of(stiff, stiff->motion, i)) +
                        motion_doubt(stiff, i) + field->unit * fabs(centre);
        for (int j = 0; j < field->states; j++) {
            Ball entry = exponential_entry(stiff, i, j);
            Interval stray = substep->stray[j];
            centre += entry.mid * 0.5 * (stray.lo + stray.hi);
            radius += fabs(entry.mid) * 0.5 * (stray.hi - stray.lo) +
                      (entry.rad + field->unit * fabs(entry.mid)) * interval_magnitude(stray);
        }
        stiff->next_stray[i] =
            interval_hull(substep->stray[i], interval_around(centre, field_up(field, radius)));
    }
    memcpy(substep->stray, stiff->next_stray, (size_t)field->states * sizeof(Interval));
}

static void double_forced(Stiff *stiff) {
    const Substep *substep = stiff->substep;
    const Field *field = substep->field;
    int states = field->states;
    for (int i = 0; i < states; i++) {
        stiff->force[i] = 0;
        for (int m = 0; m < states; m++) {
            stiff->force[i] += stiff->growth[i * states + m] * substep->slop[m];
        }
        for (int j = states; j < states + field->symbols; j++) {
            double gain = 0;
            double doubt = 0;
            for (int m = 0; m < states; m++) {
                Ball entry = exponential_entry(stiff, i, m);
                double b = substep_row(substep, m)[j];
                gain += entry.mid * b;
                doubt += (entry.rad + field->unit * fabs(entry.mid)) * fabs(b);
            }
            stiff->force[i] += (fabs(gain) + doubt) * substep->remainder->limits[j];
        }
    }
    add_forced(stiff, stiff->forced);
}

static void double_memory(Stiff *stiff) {
    const Field *field = stiff->substep->field;
    int states = field->states;
    for (int i = 0; i < states; i++) {
        for (int j = 0; j < states; j++) {
            double sum = stiff->memory[i * states + j];
            for (int m = 0; m < states; m++) {
                sum += stiff->memory[i * states + m] * stiff->growth[m * states + j];
            }
            stiff->next_memory[i * states + j] = field_up(field, sum);
        }
    }
    swap(&stiff->memory, &stiff->next_memory);
}

// If the true H is H + D, with D_K its middle part, the doubled one is off by D + E D + D_K H. On
// the middle part that is E D_K + D_K E, which dies away with E. The sum itself rounds through
// the states and one more addition.
static double doubled_doubt(const Stiff *stiff, int i, int c) {
    const Field *field = stiff->substep->field;
    int states = field->states;
    int j = c - set_of(stiff)->width;
    bool is_middle = j >= 0 && j < states;
    double doubt = is_middle ? 0 : row_of(stiff, stiff->doubt, i)[c];
    double size = 2 * fabs(row_of(stiff, stiff->motion, i)[c]);
    for (int m = 0; m < states; m++) {
        double entry = fabs(row_of(stiff, stiff->motion, m)[c]);
        doubt += stiff->growth[i * states + m] * row_of(stiff, stiff->doubt, m)[c] +
                 square_row(stiff, stiff->doubt, i)[m] *
                     (is_middle ? stiff->growth[m * states + j] : entry);
        size += fabs(square_row(stiff, stiff->motion, i)[m]) * entry;
    }
    return field_up(field, doubt + round_slack(size, states + 1));
}

static void double_motion(Stiff *stiff) {
    const Field *field = stiff->substep->field;
    int width = set_of(stiff)->width;
    multiply(stiff, square_row(stiff, stiff->motion, 0), stiff->columns, stiff->motion,
             stiff->next_motion);
    for (int i = 0; i < field->states; i++) {
        for (int c = 0; c < stiff->columns; c++) {
            bool is_used = c < field->inputs || (c >= width && c <= width + field->states);
            row_of(stiff, stiff->next_motion, i)[c] += 2 * row_of(stiff, stiff->motion, i)[c];
            row_of(stiff, stiff->next_doubt, i)[c] = is_used ? doubled_doubt(stiff, i, c) : 0;
        }
    }
    swap(&stiff->motion, &stiff->next_motion);
    swap(&stiff->doubt, &stiff->next_doubt);
}

void stiff_double_time(Stiff *stiff) {
    const Field *field = stiff->substep->field;
    for (int i = 0; i < field->states; i++) {
        for (int j = 0; j < field->states; j++) {
            Ball entry = exponential_entry(stiff, i, j);
            stiff->growth[i * field->states + j] = field_up(field, fabs(entry.mid) + entry.rad);
        }
    }
    double_stray(stiff);
    double_forced(stiff);
    double_memory(stiff);
    double_motion(stiff);
}

// The states end at middle + y + e(h), and e(t) - s e(h) lies in stray - [0, 1] * stray.
static void move_state(Stiff *stiff, int i) {
    Substep *substep = stiff->substep;
    const Field *field = substep->field;
    const FlowSet *set = set_of(stiff);
    FlowMove *move = &substep->move;
    double *map = move->map + (ptrdiff_t)i * set->width;
    memcpy(map, row_of(stiff, stiff->motion, i), (size_t)set->width * sizeof *map);
    map[i] += 1;
    move->centre[i] = set->middle[i] + square_row(stiff, stiff->motion, i)[field->states];
    double rounding = ROUND_UNIT * (fabs(move->centre[i]) + fabs(map[i]) * set->radius[i]);
    move->error[i] = field_up(field, stiff->forced[i] + motion_doubt(stiff, i) + rounding);
    double spread = flow_set_spread(set, map);
    move->box[i] = interval_around(move->centre[i], field_up(field, spread + move->error[i]));
    substep->stray[i] = interval_add(substep->stray[i], interval_around(0, stiff->forced[i]));
    substep->bulge[i] = interval_subtract(substep->stray[i], substep->stray[i]);
    substep->losses[i] = (SubstepLoss){.width = spread, .main = stiff->forced[i]};
}

static void estimate_waste(Stiff *stiff) {
    Substep *substep = stiff->substep;
    const Field *field = substep->field;
    for (int i = 0; i < field->states; i++) {
        stiff->force[i] = substep->sum[i] = 0;
        for (int j = 0; j < field->symbols; j++) {
            stiff->force[i] += fabs(substep_row(substep, i)[field->states + j]) *
                               substep->remainder->symbols[j].waste;
        }
    }
    add_forced(stiff, substep->sum);
    for (int i = 0; i < field->states; i++) {
        substep->losses[i].waste = real_min(substep->sum[i], stiff->forced[i]);
    }
}

bool stiff_solve(Stiff *stiff) {
    Substep *substep = stiff->substep;
    const Field *field = substep->field;
    substep_gather(substep);
    double norm = 0;
    for (int i = 0; i < field->states; i++) {
        double sum = 0;
        for (int j = 0; j < field->states; j++) {
            sum += fabs(substep_row(substep, i)[j]);
        }
        norm = real_max(norm, field_up(field, sum));
    }
    double t = substep->remainder->length;
    int doublings = 0;
    while (!(norm * t <= SERIES_NORM)) {
        if (++doublings > MOST_DOUBLINGS) {
            return false;
        }
        t /= 2;
    }
    const double *columns = gather_columns(stiff);
    begin_memory(stiff, t);
    begin_motion(stiff, columns, t);
    begin_bounds(stiff, columns);
    for (int round = 0; round < doublings; round++) {
        stiff_double_time(stiff);
    }
    memset(substep->move.generators, 0,
           (size_t)field->states * (size_t)field->generators * sizeof(double));
    for (int i = 0; i < field->states; i++) {
        move_state(stiff, i);
    }
    estimate_waste(stiff);
    return true;
}
