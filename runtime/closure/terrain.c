#include "closure/terrain.h"

#include "closure/envelope.h"
#include "closure/herd.h"
#include "closure/slice.h"

enum { SURVEY_HERDS = 2, SURVEY_STEPS = 512 };

// A state grows if the second half of the survey widens its range by this factor.
#define GROWTH 1.05

// Runs are near where they end within this share of their extent. That is looked for in stages.
#define NEAR_SHARE 0.05
enum { STAGE_STEPS = 16, STAGES = SURVEY_STEPS / STAGE_STEPS + 1 };

typedef struct {
    Interval early; // over the first half of the steps
    Interval all;
    Interval last;
    Interval stages[STAGES];
} Sightings;

static void watch(Herd *herd, Sightings *seen, Deadline deadline) {
    while (herd->lanes > 0 && herd->step < SURVEY_STEPS && !deadline_passed(deadline)) {
        herd_advance(herd);
        for (int i = 0; i < herd->program->carried; i++) {
            for (int lane = 0; lane < herd->lanes; lane++) {
                double x = simulate_value(&herd->simulator, i, lane);
                Interval point = fabs(x) < ROUND_HUGE ? interval_point(x) : INTERVAL_ENTIRE;
                Interval *stage = &seen[i].stages[herd->step / STAGE_STEPS];
                *stage = interval_hull(*stage, point);
                seen[i].all = interval_hull(seen[i].all, point);
                if (herd->step <= SURVEY_STEPS / 2) {
                    seen[i].early = interval_hull(seen[i].early, point);
                } else if (herd->step == SURVEY_STEPS) {
                    seen[i].last = interval_hull(seen[i].last, point);
                }
            }
        }
    }
}

static double width_of(Interval range) {
    return interval_is_bounded(range) ? range.hi - range.lo : 0;
}

static bool is_mode(const Program *program, int i) {
    const Plan *plan = program->plan;
    int node = i < plan->state_count ? program->node_of[plan->next[i]] : -1;
    return (program->chooses && program->whole[i]) || plan->inputs[i].member_count > 0 ||
           (node >= 0 &&
            (plan->nodes[node].kind == NODE_SELECT || plan->nodes[node].kind == NODE_PICK));
}

static int settling_of(const Sightings *seen) {
    Interval late = INTERVAL_EMPTY;
    double room = NEAR_SHARE * width_of(seen->all);
    for (int stage = STAGES - 1; stage >= 0; stage--) {
        Interval range = seen->stages[stage];
        if (stage >= STAGES / 2) {
            late = interval_hull(late, range);
        } else if (!interval_is_empty(late) &&
                   (range.lo < late.lo - room || range.hi > late.hi + room)) {
            return (stage + 1) * STAGE_STEPS;
        }
    }
    return 0;
}

static void simulate(Terrain *terrain, const Ledger *ledger, Herd *herd, Deadline deadline) {
    Sightings seen[FRAME_MAX_SIZE];
    Random random = {0};
    for (int i = 0; i < FRAME_MAX_SIZE; i++) {
        seen[i].early = seen[i].all = seen[i].last = INTERVAL_EMPTY;
        for (int stage = 0; stage < STAGES; stage++) {
            seen[i].stages[stage] = INTERVAL_EMPTY;
        }
    }
    for (int i = 0; i < SURVEY_HERDS; i++) {
        herd_draw(herd, ledger, &random);
        watch(herd, seen, deadline);
    }
    for (int i = 0; i < terrain->size; i++) {
        terrain->extent[i] = fmax(width_of(seen[i].all), width_of(ledger->start[i]));
        terrain->spread[i] = width_of(seen[i].last);
        terrain->grows[i] = !interval_is_bounded(seen[i].all) ||
                            width_of(seen[i].all) > GROWTH * width_of(seen[i].early);
        if (!terrain->grows[i] && settling_of(&seen[i]) > terrain->settling) {
            terrain->settling = settling_of(&seen[i]);
        }
        terrain->is_mode[i] = is_mode(herd->program, i);
    }
}

bool terrain_survey(Terrain *terrain, const Ledger *ledger, const Kernel *kernel,
                    Deadline deadline) {
    const Plan *plan = ledger->plan;
    *terrain = (Terrain){.size = plan->state_count + plan->param_count};
    terrain->envelope = BLOCK_TAKE(&terrain->blocks, plan->value_count, Interval);
    Slice whole;
    Program program = {0};
    Blocks blocks = {0};
    Herd herd;
    bool ready = slice_init(&whole, ledger, NULL, (SliceWish){0}) && !terrain->blocks.failed &&
                 program_init(&program, &whole.timed, kernel);
    if (ready) {
        herd_init(&herd, &blocks, &program);
        ready = !blocks.failed;
    }
    if (ready) {
        envelope_find(plan, (EnvelopeStart){.box = ledger->start}, terrain->envelope);
        simulate(terrain, ledger, &herd, deadline);
    }
    block_clear(&blocks);
    program_clear(&program);
    slice_clear(&whole);
    return ready;
}

void terrain_clear(Terrain *terrain) {
    block_clear(&terrain->blocks);
}
