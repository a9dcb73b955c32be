// Extrapolation: a step is taken in ever more substeps, and Neville's scheme carries the results to
// a substep of length zero. The base is Gragg's midpoint rule, whose error is a series in the
// square of the substep, or for a stiff field the linearly implicit Euler method.
#include "solver/flow/orbit.h"

// The relative error allowed to the last level but one, and the share of the largest state so far
// that a small one is measured against.
#define TOLERANCE 1e-9
#define LEAST_SIZE 1e-6
#define LEAST_NOISE 1e-30 // for a run that starts from the origin

// A run that needs shorter steps than this has escaped or met a pole, if in a period it would move
// by so many times its largest state.
#define SHORTEST 0x1p-44
#define RACING 1e4

// At a jump, steps of the first length are forced. While that goes on, as in sliding, the forced
// ones grow to the second.
#define JUMP_LENGTH 0x1p-34
#define SLIDING_LENGTH 0x1p-9

// A sliding run soon meets its jump again. So after a forced step it takes this many of the same
// length before it tries a longer one, which would fail at every level.
enum { SLIDING_PATIENCE = 8 };

// A small jump is crossed within the tolerance before any step is forced. So a run also counts as
// sliding after this many refusals among steps below this length. One crossing takes fewer.
#define CRAWLING_LENGTH 0x1p-13
enum { MOST_STUMBLES = 100 };

// A new length is this share of what the error allows, and within this factor of the last.
#define CAUTION 0.8
#define GROWTH 8.0

// A step that left levels unused grows by at least this factor, which the next level makes up for.
// Otherwise the lengths would settle where a low order is just enough.
#define SPARE_GROWTH 2.0

// The field is stiff if steps are no shorter than this part of the fastest decay's time.
#define STIFF_TURN 0.5

// Of the motion in a step. On a smooth field the two chains of points are far closer than this.
#define PARTING 0.2

// Of a state's size, for the finite differences of the Jacobian.
#define NUDGE 1e-7

enum {
    LEVELS = 5,
    FIRST_STIFFNESS_TEST = 6, // in attempts
    STIFFNESS_TEST_SPACING = 32,
    MOST_ATTEMPTS = 1 << 16, // in one period
    LANES = SIMULATE_LANES,
};

void orbit_init(Orbit *orbit, Blocks *blocks, const Field *field) {
    size_t point = (size_t)field->states * LANES;
    *orbit = (Orbit){
        .field = field,
        .point = BLOCK_TAKE(blocks, point, double),
        .slope = BLOCK_TAKE(blocks, point, double),
        .last_point = BLOCK_TAKE(blocks, point, double),
        .last_slope = BLOCK_TAKE(blocks, point, double),
        .table = BLOCK_TAKE(blocks, LEVELS * point, double),
        .work = BLOCK_TAKE(blocks, 3 * point, double),
        .jacobian = BLOCK_TAKE(blocks, point * (size_t)field->states, double),
        .factors = BLOCK_TAKE(blocks, point * (size_t)field->states, double),
    };
    simulate_init(&orbit->rates, blocks, &field->program);
}

static int point_size(const Orbit *orbit) {
    return orbit->field->states * LANES;
}

static void copy_point(const Orbit *orbit, double *to, const double *from) {
    memcpy(to, from, (size_t)point_size(orbit) * sizeof *to);
}

// The derivatives at a point, until the next call.
static const double *rates_at(Orbit *orbit, const double *point) {
    copy_point(orbit, orbit->rates.values, point);
    simulate_nodes(&orbit->rates, false);
    return orbit->rates.next;
}

void orbit_begin(Orbit *orbit, const double *point) {
    copy_point(orbit, orbit->point, point);
    orbit->is_stiff = false;
    orbit->attempts = 0;
    for (int lane = 0; lane < LANES; lane++) {
        orbit->time[lane] = 0;
        orbit->length[lane] = 1;
        orbit->noise[lane] = LEAST_NOISE;
        orbit->waits[lane] = orbit->stumbles[lane] = 0;
        orbit->least[lane] = orbit->field->jumps ? JUMP_LENGTH : SHORTEST;
    }
}

// out = base + factor * length * direction, lane by lane.
static void move_along(const Orbit *orbit, double *out, const double *base, double factor,
                       const double *lengths, const double *direction) {
    for (int i = 0; i < point_size(orbit); i += LANES) {
        double row[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            row[lane] = base[i + lane] + factor * lengths[lane] * direction[i + lane];
        }
        memcpy(out + i, row, sizeof row);
    }
}

// The last smoothing step reads the field at the very end, so that a jump there shows. The odd
// and the even points can also lie on two sides of a kink, and then agree at every level on a wrong
// mean. So a step on which they have parted counts as failed. On a jump even the least parting
// counts, or a run that slides would take such steps back and forth, and never a forced one.
static void midpoint_rule(Orbit *orbit, const double *lengths, int count, double *end) {
    double *before = orbit->work;
    double *now = before + point_size(orbit);
    copy_point(orbit, before, orbit->point);
    move_along(orbit, now, before, 1.0 / count, lengths, orbit->slope);
    for (int k = 1; k < count; k++) {
        move_along(orbit, before, before, 2.0 / count, lengths, rates_at(orbit, now));
        double *newer = before;
        before = now;
        now = newer;
    }
    const double *rates = rates_at(orbit, now);
    move_along(orbit, end, before, 1.0 / count, lengths, rates);
    double unseen = orbit->field->jumps ? TOLERANCE : 1;
    for (int i = 0; i < point_size(orbit); i++) {
        double motion = lengths[i % LANES] * (fabs(rates[i]) + fabs(orbit->slope[i]));
        bool have_parted = count > 2 && fabs(end[i] - now[i]) >
                                            PARTING * motion + unseen * orbit->noise[i % LANES];
        end[i] = have_parted ? NAN : 0.5 * (end[i] + now[i]);
    }
}

static double *matrix_of(const Orbit *orbit, double *matrices, int lane) {
    return matrices + (ptrdiff_t)lane * orbit->field->states * orbit->field->states;
}

static double largest_state(const Orbit *orbit, int lane) {
    double largest = 0;
    for (int i = lane; i < point_size(orbit); i += LANES) {
        largest = real_max(fabs(orbit->point[i]), largest);
    }
    return largest;
}

static void find_jacobian(Orbit *orbit) {
    int states = orbit->field->states;
    double *nudged = orbit->work;
    for (int j = 0; j < states; j++) {
        copy_point(orbit, nudged, orbit->point);
        for (int lane = 0; lane < orbit->rates.lanes; lane++) {
            double *x = &nudged[j * LANES + lane];
            *x += NUDGE * (fabs(*x) + orbit->noise[lane]);
        }
        const double *rates = rates_at(orbit, nudged);
        for (int lane = 0; lane < orbit->rates.lanes; lane++) {
            double nudge = nudged[j * LANES + lane] - orbit->point[j * LANES + lane];
            for (int i = 0; i < states; i++) {
                double slope = (rates[i * LANES + lane] - orbit->slope[i * LANES + lane]) / nudge;
                matrix_of(orbit, orbit->jacobian, lane)[i * states + j] =
                    isfinite(slope) ? slope : 0;
            }
        }
    }
}

// Factorises I - length * J in place, without pivoting. A poor pivot shows as a large error, and
// the matrix nears I as the step shrinks.
static void factorise(const Orbit *orbit, int lane, double length) {
    int states = orbit->field->states;
    const double *jacobian = matrix_of(orbit, orbit->jacobian, lane);
    double *a = matrix_of(orbit, orbit->factors, lane);
    for (int i = 0; i < states * states; i++) {
        a[i] = (i % (states + 1) == 0) - length * jacobian[i];
    }
    for (int k = 0; k < states; k++) {
        for (int i = k + 1; i < states; i++) {
            a[i * states + k] /= a[k * states + k];
            for (int j = k + 1; j < states; j++) {
                a[i * states + j] -= a[i * states + k] * a[k * states + j];
            }
        }
    }
}

static void solve(const Orbit *orbit, int lane, double *point) {
    int states = orbit->field->states;
    const double *a = matrix_of(orbit, orbit->factors, lane);
    for (int i = 0; i < states; i++) {
        for (int j = 0; j < i; j++) {
            point[i * LANES + lane] -= a[i * states + j] * point[j * LANES + lane];
        }
    }
    for (int i = states - 1; i >= 0; i--) {
        for (int j = i + 1; j < states; j++) {
            point[i * LANES + lane] -= a[i * states + j] * point[j * LANES + lane];
        }
        point[i * LANES + lane] /= a[i * states + i];
    }
}

static void implicit_euler(Orbit *orbit, const double *lengths, int count, double *end) {
    double *direction = orbit->work;
    copy_point(orbit, end, orbit->point);
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        factorise(orbit, lane, lengths[lane] / count);
    }
    for (int k = 0; k < count; k++) {
        copy_point(orbit, direction, k == 0 ? orbit->slope : rates_at(orbit, end));
        for (int lane = 0; lane < orbit->rates.lanes; lane++) {
            solve(orbit, lane, direction);
        }
        move_along(orbit, end, end, 1.0 / count, lengths, direction);
    }
}

// Adds a level to the table. Its first point is then the best, and its second the next best.
static void extrapolate(Orbit *orbit, const double *lengths, int level) {
    ptrdiff_t size = point_size(orbit);
    if (orbit->is_stiff) {
        implicit_euler(orbit, lengths, level + 1, orbit->table + level * size);
    } else {
        midpoint_rule(orbit, lengths, 2 * (level + 1), orbit->table + level * size);
    }
    for (int j = level - 1; j >= 0; j--) {
        double ratio = (level + 1.0) / (j + 1);
        double weight = 1 / (orbit->is_stiff ? ratio - 1 : ratio * ratio - 1);
        double *coarse = orbit->table + j * size;
        for (int i = 0; i < size; i++) {
            coarse[i] = coarse[i + size] + weight * (coarse[i + size] - coarse[i]);
        }
    }
}

// The error of a lane's step over what is allowed; infinite where it is undefined.
static double excess_of(const Orbit *orbit, int lane) {
    int size = point_size(orbit);
    double excess = 0;
    for (int i = lane; i < size; i += LANES) {
        double allowed =
            TOLERANCE * (fabs(orbit->point[i]) + fabs(orbit->table[i]) + orbit->noise[lane]);
        double over = fabs(orbit->table[i] - orbit->table[i + size]) / allowed;
        excess = isnan(over) ? INFINITY : real_max(over, excess);
    }
    return excess;
}

// Fills the table until every moving lane is within its tolerance. Gives the last level.
static int converge(Orbit *orbit, const double *lengths, double *excess) {
    int level = 0;
    extrapolate(orbit, lengths, level);
    for (bool done = false; !done && level + 1 < LEVELS;) {
        extrapolate(orbit, lengths, ++level);
        done = true;
        for (int lane = 0; lane < orbit->rates.lanes; lane++) {
            excess[lane] = lengths[lane] > 0 ? excess_of(orbit, lane) : 0;
            bool is_forced = lengths[lane] <= orbit->least[lane];
            done &= excess[lane] <= 1 || is_forced;
        }
    }
    return level;
}

static bool looks_stiff(Orbit *orbit, const double *lengths) {
    int states = orbit->field->states;
    bool is_stiff = false;
    find_jacobian(orbit);
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        for (int i = 0; i < states; i++) {
            double decay = -matrix_of(orbit, orbit->jacobian, lane)[i * (states + 1)];
            is_stiff |= lengths[lane] * decay > STIFF_TURN && decay > STIFFNESS_TEST_SPACING;
        }
    }
    return is_stiff;
}

static void abandon(Orbit *orbit, int lane) {
    orbit->time[lane] = INFINITY;
    for (int i = lane; i < point_size(orbit); i += LANES) {
        orbit->point[i] = NAN;
    }
}

static bool is_lost(const Orbit *orbit, int lane) {
    bool is_lost = orbit->attempts > MOST_ATTEMPTS;
    for (int i = lane; i < point_size(orbit); i += LANES) {
        is_lost |= !(fabs(orbit->point[i]) + fabs(orbit->slope[i]) < INFINITY);
    }
    return is_lost;
}

// A kink or a root slows the steps down too, but only a pole or an escape is this fast.
static bool is_racing(const Orbit *orbit, int lane) {
    bool is_racing = false;
    for (int i = lane; i < point_size(orbit); i += LANES) {
        is_racing |= !(fabs(orbit->slope[i]) * LEAST_SIZE < RACING * orbit->noise[lane]);
    }
    return is_racing;
}

// A step of Euler's method, which is linearly implicit in a stiff field.
static void force(Orbit *orbit, int lane, double length) {
    double *direction = orbit->work;
    copy_point(orbit, direction, orbit->slope);
    if (orbit->is_stiff) {
        factorise(orbit, lane, length);
        solve(orbit, lane, direction);
    }
    for (int i = lane; i < point_size(orbit); i += LANES) {
        orbit->point[i] += length * direction[i];
    }
}

// Sets the lengths for a lane's next step, from how its last one went.
static void set_pace(Orbit *orbit, int lane, double length, double excess, int level) {
    bool jumps = orbit->field->jumps;
    double *least = &orbit->least[lane];
    int order = orbit->is_stiff ? level + 1 : 2 * level + 1;
    double room = real_clamp(CAUTION * pow(excess, -1.0 / order), 1 / GROWTH, GROWTH);
    if (excess <= 1) {
        room = real_max(room, level + 1 < LEVELS ? SPARE_GROWTH : 1);
    }
    if (excess > 1 && length <= *least) {
        *least = real_min(GROWTH * *least, SLIDING_LENGTH);
        orbit->waits[lane] = jumps ? SLIDING_PATIENCE : 0;
    } else if (orbit->waits[lane] > 0) {
        orbit->waits[lane]--;
        room = real_min(room, 1);
    } else if (excess <= 1 && length > GROWTH * *least) {
        *least = jumps ? JUMP_LENGTH : SHORTEST;
    }
    orbit->stumbles[lane] = length < CRAWLING_LENGTH ? orbit->stumbles[lane] + (excess > 1) : 0;
    if (jumps && orbit->stumbles[lane] > MOST_STUMBLES) {
        *least = real_max(*least, CRAWLING_LENGTH);
    }
    orbit->length[lane] = real_max(room * length, *least);
}

// Takes, forces or refuses one lane's step.
static void settle(Orbit *orbit, int lane, double length, double excess, int level) {
    bool is_forced = excess > 1 && length <= orbit->least[lane];
    if (is_forced && !orbit->field->jumps && is_racing(orbit, lane)) {
        abandon(orbit, lane);
        return;
    }
    if (is_forced) {
        force(orbit, lane, length);
    }
    for (int i = lane; i < point_size(orbit) && excess <= 1; i += LANES) {
        orbit->point[i] = orbit->table[i];
    }
    orbit->time[lane] += excess <= 1 || is_forced ? length : 0;
    set_pace(orbit, lane, length, excess, level);
}

bool orbit_step(Orbit *orbit, const double *until) {
    double lengths[LANES] = {0};
    double excess[LANES] = {0};
    bool moves = false;
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        lengths[lane] = real_clamp(until[lane] - orbit->time[lane], 0, orbit->length[lane]);
        moves |= lengths[lane] > 0;
    }
    if (!moves) {
        return false;
    }
    if (orbit->attempts++ == 0) {
        copy_point(orbit, orbit->slope, rates_at(orbit, orbit->point));
    }
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        orbit->noise[lane] = real_max(LEAST_SIZE * largest_state(orbit, lane), orbit->noise[lane]);
        if (lengths[lane] > 0 && is_lost(orbit, lane)) {
            abandon(orbit, lane);
            lengths[lane] = 0;
        }
    }
    if (orbit->is_stiff) {
        find_jacobian(orbit);
    } else if (orbit->attempts % STIFFNESS_TEST_SPACING == FIRST_STIFFNESS_TEST) {
        orbit->is_stiff = looks_stiff(orbit, lengths);
    }
    int level = converge(orbit, lengths, excess);
    copy_point(orbit, orbit->last_point, orbit->point);
    copy_point(orbit, orbit->last_slope, orbit->slope);
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        orbit->last_time[lane] = orbit->time[lane];
        if (lengths[lane] > 0) {
            bool arrives = lengths[lane] == until[lane] - orbit->time[lane];
            settle(orbit, lane, lengths[lane], excess[lane], level);
            bool moved = orbit->time[lane] > orbit->last_time[lane] || excess[lane] <= 1;
            orbit->time[lane] =
                arrives && moved ? fmax(until[lane], orbit->time[lane]) : orbit->time[lane];
        }
    }
    copy_point(orbit, orbit->slope, rates_at(orbit, orbit->point));
    return true;
}

void orbit_interpolate(const Orbit *orbit, const double *times, double *point) {
    for (int lane = 0; lane < orbit->rates.lanes; lane++) {
        double length = orbit->time[lane] - orbit->last_time[lane];
        double s = length > 0 ? (times[lane] - orbit->last_time[lane]) / length : 0;
        for (int i = lane; i < point_size(orbit); i += LANES) {
            double rise = orbit->point[i] - orbit->last_point[i];
            double early = length * orbit->last_slope[i] - rise;
            double late = length * orbit->slope[i] - rise;
            point[i] = orbit->last_point[i] + s * (rise + (1 - s) * ((1 - s) * early - s * late));
        }
    }
}
