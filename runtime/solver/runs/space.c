#include "solver/runs/space.h"

#include "numeric/members.h"

Interval space_fit(const Program *program, int choice, Interval real) {
    const PlanInput *set = program_members(program, 0, choice);
    if (set == NULL) {
        return interval_is_empty(real)
                   ? interval_point(program_choice_input(program, choice)->lo.mid)
                   : real;
    }
    MemberRun run = members_within(set, real);
    return run.first > run.last
               ? INTERVAL_EMPTY
               : (Interval){set->members[run.first].mid, set->members[run.last].mid};
}

static const PlanInput *members_of(const Space *space, int choice) {
    return program_members(space->program, space->start, choice);
}

// A state that is a whole number in every run is a mode, and means nothing in between.
static bool is_whole(const Space *space, int choice) {
    const Program *program = space->program;
    return choice < program->plan->state_count && program->whole != NULL && program->whole[choice];
}

double space_confine(const Space *space, int choice, double x) {
    const PlanInput *set = members_of(space, choice);
    Interval range = space->box[choice];
    x = isnan(x) ? range.lo : real_clamp(x, range.lo, range.hi);
    if (set != NULL) {
        return members_nearest(set, x).mid;
    }
    return space->start > 0 && is_whole(space, choice) ? round(x) : x;
}

double space_draw(const Space *space, int choice, Random *random, double to_ends) {
    const PlanInput *set = members_of(space, choice);
    Interval range = space->box[choice];
    double share = random_share(random);
    if (random_chance(random, to_ends)) {
        share = round(share);
    } else if (set != NULL) {
        MemberRun run = members_within(set, range);
        return set->members[run.first + random_below(random, run.last - run.first + 1)].mid;
    }
    return space_confine(space, choice, (1 - share) * range.lo + share * range.hi);
}

double space_nudge(const Space *space, int choice, Random *random, double x, double reach) {
    Interval range = space->box[choice];
    if (members_of(space, choice) != NULL && random_chance(random, reach)) {
        return space_draw(space, choice, random, 0);
    }
    return space_confine(space, choice,
                         x + random_bell(random) * (reach * range.hi - reach * range.lo));
}
