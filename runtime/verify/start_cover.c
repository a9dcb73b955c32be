#include "verify/start_cover.h"

#include "numeric/hull.h"
#include "numeric/members.h"

typedef struct {
    Worker *worker;
    const Interval *start; // holds every choice
    Deadline deadline;
    StartVisit *visit;
    void *context;
    Interval *box; // of the inputs
    // For each value, whether `assume` depends on it, and whether some state's start does.
    bool *assumed;
    bool *starting;
} Cover;

// Marks all that the marked values are computed from.
static void mark_sources(const Plan *plan, bool *marks, bool *seen) {
    for (const PlanNode *node = plan->nodes + plan->node_count; node-- > plan->nodes;) {
        if (memchr(marks + node->first, true, (size_t)node->count) == NULL) {
            continue;
        }
        for (int i = 0; i < plan_operand_count(plan, node); i++) {
            marks[plan_operand(node, i)] = true;
        }
        if (node->kind == NODE_SELECT) {
            plan_mark_compared(plan, node->select.condition, marks, seen);
        }
    }
}

// The choice that matters and has been halved least, or -1.
static int choice_to_halve(const Cover *cover, bool is_cut) {
    const Program *program = cover->worker->program;
    int choice = -1;
    double most = 0;
    for (int z = 0; z < program->carried; z++) {
        const PlanInput *input = &program->plan->inputs[z];
        bool matters =
            input->member_count > 0 || cover->starting[z] || (is_cut && cover->assumed[z]);
        if (matters && !input->has_start && hull_side_is_wide(cover->box[z]) &&
            interval_share(cover->box[z], cover->start[z]) > most) {
            choice = z;
            most = interval_share(cover->box[z], cover->start[z]);
        }
    }
    return choice;
}

// Shrinks the side of a choice to its members, if it has any. False where none is left.
static bool fit_members(const Cover *cover, int choice) {
    const PlanInput *set = program_members(cover->worker->program, 0, choice);
    MemberRun run = set != NULL ? members_within(set, cover->box[choice]) : (MemberRun){0};
    if (set != NULL && run.first <= run.last) {
        cover->box[choice] = interval_hull(interval_of_ball(set->members[run.first]),
                                           interval_of_ball(set->members[run.last]));
    }
    return run.first <= run.last;
}

// Gives the passes that it has not used.
static int cover_box(Cover *cover, int passes) {
    Pass *pass = &cover->worker->pass;
    const Plan *plan = pass->program->plan;
    pass_run(pass, &(PassRequest){.box = cover->box, .assumes = true, .deadline = {INFINITY}});
    Valuation before = pass_unassumed(pass);
    Literal assumed = {plan->assumption, true};
    if (pass->empty || (plan->assumption >= 0 && condition_robustness(&before, assumed) <= 0)) {
        return passes - 1;
    }
    int z = choice_to_halve(cover, plan->assumption >= 0 && !condition_holds(&before, assumed));
    if (z < 0 || passes < 3 || deadline_passed(cover->deadline)) {
        cover->visit(cover->context, pass_seen(pass, 0));
        return passes - 1;
    }
    Interval whole = cover->box[z];
    double middle = interval_middle(whole);
    int first_half = (passes - 1) / 2;
    int left = passes - 1 - first_half;
    cover->box[z] = (Interval){whole.lo, middle};
    left += fit_members(cover, z) ? cover_box(cover, first_half) : first_half;
    cover->box[z] = (Interval){middle, whole.hi};
    left = fit_members(cover, z) ? cover_box(cover, left) : left;
    cover->box[z] = whole;
    return left;
}

bool start_cover(Worker *worker, const Interval *start, int passes, Deadline deadline,
                 StartVisit *visit, void *context) {
    const Program *program = worker->program;
    const Plan *plan = program->plan;
    Blocks blocks = {0};
    Cover cover = {worker,
                   start,
                   deadline,
                   visit,
                   context,
                   BLOCK_TAKE(&blocks, program->inputs, Interval),
                   BLOCK_TAKE(&blocks, plan->value_count, bool),
                   BLOCK_TAKE(&blocks, plan->value_count, bool)};
    bool *seen = BLOCK_TAKE(&blocks, 2 * plan->condition_count, bool);
    bool ready = !blocks.failed;
    if (ready) {
        memcpy(cover.box, start, (size_t)program->inputs * sizeof(Interval));
        if (plan->assumption >= 0) {
            plan_mark_compared(plan, plan->assumption, cover.assumed, seen);
        }
        for (int i = 0; i < plan->state_count; i++) {
            if (plan->inputs[i].has_start) {
                cover.starting[plan->inputs[i].start] = true;
            }
        }
        mark_sources(plan, cover.assumed, seen);
        mark_sources(plan, cover.starting, seen + plan->condition_count);
        (void)cover_box(&cover, passes);
    }
    block_clear(&blocks);
    return ready;
}
