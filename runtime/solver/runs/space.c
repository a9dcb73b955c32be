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

double space_confine(const Space *space, int choice, double x) {
    const PlanInput *input = program_choice_input(space->program, choice);
    Interval range = space->box[choice];
    x = isnan(x) ? range.lo : real_clamp(x, range.lo, range.hi);
    return input->member_count > 0 ? members_nearest(input, x).mid : x;
}

double space_draw(const Space *space, int choice, Random *random, double to_ends) {
    const PlanInput *input = program_choice_input(space->program, choice);
    Interval range = space->box[choice];
    double share = random_share(random);
    if (random_chance(random, to_ends)) {
        return share < 0.5 ? range.lo : range.hi;
    }
    if (input->member_count == 0) {
        return real_clamp((1 - share) * range.lo + share * range.hi, range.lo, range.hi);
    }
    MemberRun run = members_within(input, range);
    return input->members[run.first + random_below(random, run.last - run.first + 1)].mid;
}

double space_nudge(const Space *space, int choice, Random *random, double x, double reach) {
    Interval range = space->box[choice];
    if (program_choice_input(space->program, choice)->member_count > 0 &&
        random_chance(random, reach)) {
        return space_draw(space, choice, random, 0);
    }
    return space_confine(space, choice,
                         x + random_bell(random) * (reach * range.hi - reach * range.lo));
}
