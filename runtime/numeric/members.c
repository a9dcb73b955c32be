#include "numeric/members.h"

// The first member whose upper end is at least x, or with `wholly` whose lower end is above it.
static int first_from(const PlanInput *input, double x, bool wholly) {
    int low = 0;
    int high = input->member_count;
    while (low < high) {
        int middle = low + (high - low) / 2;
        Interval member = interval_of_ball(input->members[middle]);
        if (wholly ? member.lo > x : member.hi >= x) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

MemberRun members_within(const PlanInput *input, Interval range) {
    range = interval_meet(INTERVAL_ENTIRE, range);
    return (MemberRun){first_from(input, range.lo, false), first_from(input, range.hi, true) - 1};
}

Ball members_nearest(const PlanInput *input, double x) {
    int above = first_from(input, x, false);
    if (above == 0 || above == input->member_count) {
        return input->members[above == 0 ? 0 : above - 1];
    }
    const Ball *pair = &input->members[above - 1];
    return x - pair[0].mid <= pair[1].mid - x ? pair[0] : pair[1];
}

double members_cut(const PlanInput *input, MemberRun run, double share) {
    int gaps = run.last - run.first;
    int below = run.first + (int)real_clamp(round(share * (gaps + 1)) - 1, 0, gaps - 1);
    Interval gap = {interval_of_ball(input->members[below]).hi,
                    interval_of_ball(input->members[below + 1]).lo};
    double middle = interval_middle(gap);
    return middle < gap.hi ? middle : gap.lo;
}
