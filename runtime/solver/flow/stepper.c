#include "solver/flow/stepper.h"

#include "solver/flow/face.h"
#include "solver/pass/span.h"

// A substep's errors are measured against each state's radius. That of a single run counts as this
// share of its size, and its size as this share of the largest state's.
#define LEAST_RADIUS 1e-6
#define LEAST_SIZE 1e-8

// The shares of the radius that one substep may lose. Truncation is cheap to shrink, since it falls
// with a high power of the length. The waste of a line or an exponential substep falls slowly.
#define CUT_TOLERANCE 1e-6
#define WASTE_TOLERANCE 1e-3
#define SPILL_TOLERANCE 3e-4

// Truncation and spill may also be these shares of the nonlinear error, which no length shrinks.
#define CUT_SHARE 0.02
#define SPILL_SHARE 0.06

// Spill does not shorten a substep that is below both this part of a period and this part of the
// fastest time constant.
#define SPILL_LENGTH 0.125
#define SPILL_TURN 0.1

// The shortest substep that is tried, and the longest that waste may go on refusing.
#define SHORTEST 0x1p-44
#define LONGEST_WAIVED 0x1p-7

// A new length is this share of what the estimates allow. It is at most so many times the last,
// or fewer just after a refusal.
#define CAUTION 0.9
#define GROWTH 4.0
#define WARY_GROWTH 1.5

// Limits that proved too small become this many times what the solution needed.
#define LIMIT_ROOM 1.3

// A Taylor substep is cramped if it is this part of the fastest decay's time, and a period would
// take so many. An exponential one costs about as much as STIFF_COST Taylor substeps.
#define CRAMPED_TURN 0.1
#define CRAMPED_COUNT 32
#define STIFF_COST 4.0

// After so many time constants, the fast modes that each period sets off have died away.
#define FIRST_PATIENCE 12.0

// A substep is at most this part of the fastest time constant where bounds between its ends are
// wanted, and this part where a disturbance varies. Both lose with its square, and no splitting of
// the set wins the second loss back.
#define RECORDED_TURN 0.7
#define VARYING_TURN 0.25

// A set has blown up once its nonlinear error has been this share of a state's radius, and that
// radius this share of its size, in each of SWELLING_SUBSTEPS substeps that shrank by this factor.
#define SWELLING_ERROR 0.03
#define SWELLING_WIDTH 0.3
#define SWELLING_SHRINKAGE 16

enum {
    SWELLING_SUBSTEPS = 8,
    LIMIT_TRIES = 4,
    STIFF_SUBSTEPS_TO_RELAX = 64, // each so many in a period double their tolerance
};

void stepper_init(Stepper *stepper, Blocks *blocks, const Field *field, const Pass *pass) {
    *stepper = (Stepper){.field = field};
    flow_set_init(&stepper->set, blocks, field, pass);
    jet_init(&stepper->jets, blocks, &stepper->set);
    remainder_init(&stepper->remainder, blocks, &stepper->jets);
    substep_init(&stepper->substep, blocks, &stepper->remainder);
    stiff_init(&stepper->stiff, blocks, &stepper->substep);
    stepper->tolerance = BLOCK_TAKE(blocks, field->states, double);
    stepper->face_ranges = BLOCK_TAKE(blocks, field->plan.value_count, Interval);
    stepper->blame = BLOCK_TAKE(blocks, stepper->set.width, double);
    stepper->shares = BLOCK_TAKE(blocks, stepper->set.width, double);
}

void stepper_forget(Stepper *stepper) {
    stepper->pace = (StepperPace){.length = 1, .patience = FIRST_PATIENCE};
    for (int v = 0; stepper->field->jumps && v < stepper->field->plan.value_count; v++) {
        stepper->jets.values[v].feedback = 0;
    }
}

bool stepper_begin(Stepper *stepper, const Pass *pass, Form *forms, const Interval *ranges,
                   const Interval *varying) {
    stepper->time = 0;
    stepper->substeps = 0;
    stepper->pace.stiff_length = 0;
    stepper->pace.cramped = 0;
    stepper->jets.varying = varying;
    stepper->jets.terms = 0;
    memset(stepper->blame, 0, (size_t)stepper->set.width * sizeof(double));
    return flow_set_begin(&stepper->set, pass, forms, ranges);
}

// The polynomial at t, by the sizes of its terms.
static double size_at(const double *terms, int count, double t) {
    double size = 0;
    for (int k = count - 1; k >= 0; k--) {
        size = size * t + fabs(terms[k]);
    }
    return size;
}

// Sets each state's tolerance for truncation, and gives the most by which a jet's last term
// exceeds it.
static double measure_last_terms(Stepper *stepper, double length) {
    const Jets *jets = &stepper->jets;
    int count = jets->frozen ? 1 : jets->terms + 1;
    double largest = ROUND_TINY / (CUT_TOLERANCE * LEAST_RADIUS * LEAST_SIZE) * 1e10;
    double power = 1;
    for (int k = 1; k < count; k++) {
        power *= length;
    }
    for (int i = 0; i < stepper->field->states; i++) {
        stepper->tolerance[i] = size_at(jets->values[i].centre, count, length);
        largest = real_max(stepper->tolerance[i], largest);
    }
    double excess = 0;
    for (int i = 0; i < stepper->field->states; i++) {
        const Jet *jet = &jets->values[i];
        double size = stepper->tolerance[i] + LEAST_SIZE * largest;
        double radius = size_at(jet->weight, count, length) + LEAST_RADIUS * size;
        double nonlinear = length * jets->values[stepper->field->plan.next[i]].rest;
        stepper->tolerance[i] = CUT_TOLERANCE * radius;
        double last = (fabs(jet->centre[count - 1]) + jet->weight[count - 1]) * power;
        double over = last / (stepper->tolerance[i] + CUT_SHARE * nonlinear);
        excess = isnan(over) ? INFINITY : real_max(over, excess);
    }
    return excess;
}

// Adds terms until the last ones are small at this length, or else shortens it.
static double fit_order(Stepper *stepper, double length) {
    Jets *jets = &stepper->jets;
    jet_extend(jets);
    double excess = INFINITY;
    while (excess > 1 && jets->terms < FIELD_MOST_TERMS) {
        jet_extend(jets);
        excess = measure_last_terms(stepper, length);
    }
    while (excess > 1 && length > SHORTEST) {
        length *= real_max(CAUTION * pow(excess, -1.0 / jets->terms), 1 / (GROWTH * GROWTH));
        excess = measure_last_terms(stepper, length);
    }
    return length;
}

// The length of equal substeps, no longer than this one, that end at `until`.
static double fit_length(const Stepper *stepper, double length, double until) {
    double left = until - stepper->time;
    double even = left / ceil(left / real_max(length, SHORTEST));
    return real_min(ceil(even / STEPPER_GRAIN) * STEPPER_GRAIN, left);
}

// Looks for limits under which the substep is valid.
static bool validate(Stepper *stepper, double length) {
    Remainder *remainder = &stepper->remainder;
    Substep *substep = &stepper->substep;
    bool frozen = stepper->jets.frozen;
    measure_last_terms(stepper, length);
    remainder_measure(remainder, length);
    if (frozen) {
        memcpy(remainder->limits, stepper->tolerance,
               (size_t)stepper->field->states * sizeof(double));
    } else {
        substep_guess_limits(substep, length, stepper->tolerance);
    }
    for (int tries = 0; tries < LIMIT_TRIES; tries++) {
        if (!remainder_enclose(remainder) ||
            !(frozen ? stiff_solve(&stepper->stiff) : substep_solve(substep))) {
            return false;
        }
        if (substep_is_valid(substep)) {
            return true;
        }
        for (int i = 0; i < stepper->field->states; i++) {
            double needed = LIMIT_ROOM * interval_magnitude(substep->stray[i]);
            // Where the field grows like a root, what is needed runs ahead of the limit.
            if (tries >= LIMIT_TRIES / 2 && !stepper->field->plain) {
                needed *= real_max(needed / remainder->limits[i], 1);
            }
            remainder->limits[i] = real_max(remainder->limits[i], needed + stepper->tolerance[i]);
        }
    }
    return false;
}

// Each part of the valid substep's error, at its largest against the radius of its state.
static SubstepLoss worst_losses(const Stepper *stepper) {
    SubstepLoss worst = {0};
    for (int i = 0; i < stepper->field->states; i++) {
        SubstepLoss loss = stepper->substep.losses[i];
        double radius = stepper->tolerance[i] / CUT_TOLERANCE + loss.main;
        double cut = loss.cut / (stepper->tolerance[i] + CUT_SHARE * loss.main);
        worst.main = real_max(loss.main / radius, worst.main);
        worst.spill = real_max(loss.spill / radius, worst.spill);
        worst.waste =
            real_max(loss.waste / (radius - real_min(loss.waste, loss.main)), worst.waste);
        worst.cut = isnan(cut) ? INFINITY : real_max(cut, worst.cut);
    }
    return worst;
}

// Estimates of the inverse of the fastest time constant, and of the fastest decay's, which do not
// depend on the states' units.
static double turn_rate(const Stepper *stepper) {
    double square = 0;
    for (int i = 0; i < stepper->field->states; i++) {
        square = real_max(fabs(stepper->substep.coupled[i * stepper->remainder.width + i]), square);
    }
    return sqrt(square);
}

static double decay_rate(const Stepper *stepper) {
    double rate = 0;
    for (int i = 0; i < stepper->field->states; i++) {
        rate = real_max(-substep_row(&stepper->substep, i)[i], rate);
    }
    return rate;
}

// How many times as long the valid Taylor substep could have been, but for truncation.
static double room_of(const Stepper *stepper, SubstepLoss worst, double length) {
    double spill = (SPILL_TOLERANCE + SPILL_SHARE * worst.main) / worst.spill;
    double time_constant = 1 / turn_rate(stepper);
    double spared = real_min(SPILL_LENGTH, SPILL_TURN * time_constant);
    double turn = stepper->records ? RECORDED_TURN : INFINITY;
    if (stepper->jets.varying != NULL && field_varies(stepper->field)) {
        turn = VARYING_TURN;
    }
    // Where the set stays on a jump, ever shorter substeps would gain nothing.
    double waived = real_min(ldexp(SHORTEST, stepper->pace.straddling / 2), LONGEST_WAIVED);
    double waste = real_max(sqrt(WASTE_TOLERANCE / worst.waste), 0.5);
    double room = real_min(real_max(spill, spared / length), real_max(waste, waived / length));
    return real_min(room, turn * time_constant / length);
}

static bool is_straddling(const Stepper *stepper) {
    const Field *field = stepper->field;
    for (int v = field->inputs; !field->plain && v < field->plan.value_count; v++) {
        const Jet *jet = &stepper->jets.values[v];
        if (jet->kind == JET_LINE && jet->own > 1e3 * field->unit * fabs(jet->centre[0]) + 1e-100) {
            return true;
        }
    }
    return false;
}

static void learn_from_taylor(Stepper *stepper, double length, double room, bool refused) {
    StepperPace *pace = &stepper->pace;
    bool straddling = is_straddling(stepper);
    double growth =
        real_min(real_max(CAUTION * room, 1), refused || straddling ? WARY_GROWTH : GROWTH);
    // A substep that only had to end somewhere says little about longer ones.
    pace->length = refused ? growth * length : real_max(growth * length, pace->length);
    pace->straddling = straddling ? pace->straddling + 1 : 0;
    bool cramped = length * decay_rate(stepper) > CRAMPED_TURN && length * CRAMPED_COUNT < 1;
    pace->cramped = cramped ? pace->cramped + length * decay_rate(stepper) : 0;
    pace->cramped_length = length;
    if (pace->cramped >= pace->patience) {
        pace->stiff_length = GROWTH * STIFF_COST * length;
        pace->cramped = 0;
    }
}

static bool find_taylor_substep(Stepper *stepper, double until) {
    Jets *jets = &stepper->jets;
    double length = fit_order(stepper, fit_length(stepper, stepper->pace.length, until));
    for (bool refused = false;;) {
        length = fit_length(stepper, length, until);
        double room = 0.5;
        if (validate(stepper, length)) {
            SubstepLoss worst = worst_losses(stepper);
            room = room_of(stepper, worst, length);
            if (worst.cut > 1 && room >= 1 && jets->terms < FIELD_MOST_TERMS) {
                jet_extend(jets);
                continue;
            }
            if (worst.cut > 1) {
                room = real_min(room, real_max(pow(worst.cut, -1.0 / jets->terms), 1 / GROWTH));
            }
            if (room >= 1 || length <= SHORTEST) {
                learn_from_taylor(stepper, length, room, refused);
                return true;
            }
        } else if (length <= SHORTEST) {
            return false;
        }
        length *= real_min(real_max(CAUTION * room, 1 / GROWTH), 1 / WARY_GROWTH);
        refused = true;
    }
}

// Gives up once Taylor substeps would be cheaper, and then waits longer before its next turn.
static bool find_stiff_substep(Stepper *stepper, double until, double least) {
    StepperPace *pace = &stepper->pace;
    double tolerance = ldexp(WASTE_TOLERANCE, stepper->substeps / STIFF_SUBSTEPS_TO_RELAX);
    while (pace->stiff_length >= least) {
        double length = fit_length(stepper, pace->stiff_length, until);
        double room = validate(stepper, length) ? sqrt(tolerance / worst_losses(stepper).waste) : 0;
        if (room >= 1) {
            pace->stiff_length = real_max(real_min(CAUTION * room, GROWTH) * length,
                                          room > GROWTH ? pace->stiff_length : least);
            pace->patience = FIRST_PATIENCE;
            return true;
        }
        pace->stiff_length = real_max(CAUTION * room, 1 / GROWTH) * length;
    }
    pace->stiff_length = 0;
    pace->patience *= 2;
    return false;
}

static bool rates_are_defined(const Stepper *stepper, const Interval *ranges) {
    bool defined = true;
    for (int i = 0; i < stepper->field->states; i++) {
        defined &= !interval_is_undefined(ranges[stepper->field->plan.next[i]]);
    }
    return defined;
}

static bool find_substep(Stepper *stepper, double until) {
    jet_begin(&stepper->jets, false);
    if (!rates_are_defined(stepper, stepper->jets.ranges)) {
        memcpy(stepper->remainder.ranges, stepper->jets.ranges,
               (size_t)stepper->field->plan.value_count * sizeof(Interval));
        return false;
    }
    double least = STIFF_COST * stepper->pace.cramped_length;
    if ((stepper->pace.stiff_length > 0 && find_stiff_substep(stepper, until, least)) ||
        find_taylor_substep(stepper, until)) {
        return true;
    }
    // Near a root or a pole, slopes are too steep for any substep, and a series may overflow.
    jet_begin(&stepper->jets, true);
    stepper->pace.length = GROWTH * SHORTEST;
    if (find_taylor_substep(stepper, until)) {
        return true;
    }
    // Or the field is too stiff for even the shortest Taylor substep.
    jet_begin(&stepper->jets, false);
    stepper->pace.stiff_length = LONGEST_WAIVED;
    bool found = find_stiff_substep(stepper, until, SHORTEST);
    stepper->pace.cramped_length = real_clamp(1 / decay_rate(stepper), SHORTEST, 1);
    return found;
}

// Shares `amount` among the inputs by how far each moves the gauged value.
static void blame_value(Stepper *stepper, int value, double amount) {
    const FlowSet *set = &stepper->set;
    const double *gradient = stepper->remainder.end_gradients +
                             (ptrdiff_t)stepper->field->values[value].gauge * set->width;
    double share = amount / (set->kernel->abs_dot(gradient, set->radius, set->width) + ROUND_TINY);
    for (int k = 0; k < stepper->field->inputs && share > 0; k++) {
        stepper->shares[k] += share * fabs(gradient[k]) * set->radius[k];
    }
}

// Blames the node's error on its operands, and notes how a select feeds back on its own test.
static void study_node(Stepper *stepper, const PlanNode *node) {
    const Field *field = stepper->field;
    const Remainder *remainder = &stepper->remainder;
    int column = field->states + field->values[node->first].symbol;
    double amount = 0;
    for (int i = 0; i < field->states; i++) {
        amount += fabs(substep_row(&stepper->substep, i)[column]) / stepper->tolerance[i];
    }
    amount *= CUT_TOLERANCE * remainder->length * remainder->limits[column];
    if (node->kind != NODE_SELECT) {
        int count = plan_operand_count(&field->plan, node);
        for (int i = 0; i < count; i++) {
            blame_value(stepper, plan_operand(node, i), amount / count);
        }
        return;
    }
    Valuation valuation = jet_valuation(&stepper->jets, remainder->ranges);
    int test = condition_critical(&valuation, (Literal){node->select.condition, true}).value;
    blame_value(stepper, test, amount);
    double feedback = 0;
    for (int i = 0; i < field->states; i++) {
        feedback += remainder->values[test].row[i] * substep_row(&stepper->substep, i)[column];
    }
    stepper->jets.values[node->first].feedback = feedback;
}

// The substep's inputs pass their blame on to the period's, by the set's map.
static void study_substep(Stepper *stepper) {
    const Field *field = stepper->field;
    const FlowSet *set = &stepper->set;
    memset(stepper->shares, 0, (size_t)set->width * sizeof(double));
    for (int v = field->inputs; v < field->plan.value_count; v++) {
        if (field->values[v].symbol >= 0) {
            study_node(stepper, field_node(field, v));
        }
    }
    for (int i = 0; i < field->states; i++) {
        const double *row = set->map + (ptrdiff_t)i * set->width;
        double share =
            stepper->shares[i] / (set->kernel->abs_dot(row, set->reach, set->width) + ROUND_TINY);
        for (int k = 0; k < field->inputs && share > 0; k++) {
            stepper->blame[k] += share * fabs(row[k]) * set->reach[k];
        }
    }
    for (int k = field->states; k < field->inputs; k++) {
        stepper->blame[k] += stepper->shares[k];
    }
}

// Such a set would reach infinity within a few more of its substeps' lengths, in hundreds of them.
static bool has_blown_up(Stepper *stepper) {
    StepperPace *pace = &stepper->pace;
    const FlowSet *set = &stepper->set;
    bool swells = false;
    for (int i = 0; i < stepper->field->states; i++) {
        const SubstepLoss *loss = &stepper->substep.losses[i];
        swells |= loss->main > SWELLING_ERROR * set->radius[i] &&
                  loss->width + loss->main > set->radius[i] &&
                  set->radius[i] > SWELLING_WIDTH * fabs(set->middle[i]);
    }
    double length = stepper->remainder.length;
    pace->swelling = swells && !stepper->field->jumps ? pace->swelling + 1 : 0;
    pace->unswollen_length = pace->swelling > 0 ? real_max(pace->unswollen_length, length) : 0;
    return pace->swelling >= SWELLING_SUBSTEPS &&
           pace->length * SWELLING_SHRINKAGE < pace->unswollen_length;
}

bool stepper_step(Stepper *stepper, double until) {
    if (!find_substep(stepper, until) || has_blown_up(stepper)) {
        return false;
    }
    substep_finish(&stepper->substep);
    if (stepper->field->jumps) {
        face_narrow(&stepper->substep, stepper->face_ranges);
    }
    if (stepper->records) {
        substep_bound_between(&stepper->substep);
    }
    study_substep(stepper);
    stepper->time += stepper->remainder.length;
    stepper->substeps++;
    return flow_set_move(&stepper->set, &stepper->substep.move);
}

const PlanNode *stepper_culprit(const Stepper *stepper) {
    const Field *field = stepper->field;
    Valuation valuation = jet_valuation(&stepper->jets, stepper->remainder.ranges);
    for (int i = 0; i < field->states && stepper->jets.terms > 0; i++) {
        bool certain = false;
        int rate = field->plan.next[i];
        int value = interval_is_undefined(valuation.ranges[rate])
                        ? span_culprit(&field->program, &valuation, rate, &certain)
                        : -1;
        if (value >= 0) {
            return field_node(field, value);
        }
    }
    return NULL;
}
