#include "verify/jumping.h"

#include "numeric/atom.h"
#include "solver/flow/flow.h"

#include "verify/journal.h"
#include "verify/stock.h"

// A schedule of fixed depths has one resolution: this shape unless the gap allows a coarser one,
// and this grain over the number of pieces asked for.
#define FIXED_SHAPE 1e-3
#define FIXED_GRAIN 1.2
#define COARSEST_FIXED_SHAPE 0.05

// Neighbouring jumps share a record, so that a march has about this many at most.
enum { RECORDS_OF_A_MARCH = 100 };

void jumping_flush(Engine *engine) {
    March *march = &engine->march;
    QueryRecord *record = &engine->jump_record;
    if (march->jump_count > 0) {
        record->jumps = march->jump_count;
        record->pieces = march->most_pieces;
        record->passes = march->passes;
        record->lp_solves = march->lp_solves;
        journal_log_query(engine, *record);
    }
    march->jump_count = march->most_pieces = 0;
    march->passes = march->lp_solves = 0;
    *record = (QueryRecord){0};
}

static void pass_on_leads(Engine *engine) {
    MarchLead *leads = engine->march.leads;
    for (int s = 0; leads != NULL && s < engine->solver.program.plan->spec_count; s++) {
        if (leads[s].point != NULL) {
            scouting_aim(&engine->scouting, &engine->solver, &engine->findings, s, leads[s].step,
                         leads[s].point);
            leads[s].point = NULL;
        }
    }
}

static ScheduleLanding jump_and_record(Engine *engine, ScheduleJump jump) {
    QueryRecord *record = &engine->jump_record;
    double began = deadline_now();
    if (jump.start != record->start + record->depth || engine->march.jump_count == 0) {
        jumping_flush(engine);
        *record = (QueryRecord){
            .start = jump.start, .phase = PHASE_JUMP, .began = began - engine->options->started};
    }
    ScheduleLanding landing = march_jump(&engine->march, jump);
    landing.seconds = deadline_now() - began;
    pass_on_leads(engine);
    record->seconds += landing.seconds;
    record->depth += landing.status == JUMP_DONE ? jump.depth : 0;
    if (landing.status != JUMP_DONE || deadline_now() > jump.refine_until) {
        record->status = QUERY_STOPPED_EARLY;
    }
    return landing;
}

static ScheduleLanding jump(void *context, ScheduleJump request) {
    Engine *engine = context;
    int horizon = engine->solver.program.plan->horizon;
    const QueryRecord *record = &engine->jump_record;
    if (request.depth > 0 && record->depth * RECORDS_OF_A_MARCH >= horizon) {
        jumping_flush(engine);
    }
    ScheduleLanding landing = jump_and_record(engine, request);
    stock_look_up(engine, request.depth == 0 || landing.futile);
    return landing;
}

static bool pull_back(void *context, double until) {
    Engine *engine = context;
    return march_pull_back(&engine->march, until);
}

static bool is_smooth(const Plan *plan) {
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        bool is_stair = node->kind == NODE_ATOM && atom_is_stairs(&node->atom.function);
        if (is_stair || node->kind == NODE_SELECT || node->kind == NODE_ARGMAX ||
            node->kind == NODE_PICK || node->kind == NODE_MOD) {
            return false;
        }
    }
    return plan->disturbance_count == 0;
}

const ScheduleJumps *jumping_offer(Engine *engine) {
    const Program *program = &engine->solver.program;
    const Plan *written = program->flow != NULL ? program->flow->source : program->plan;
    engine->jumps = (ScheduleJumps){.deepest = jump_deepest(program),
                                    .is_noisy = program->plan->disturbance_count > 0,
                                    .is_smooth = is_smooth(written),
                                    .context = engine,
                                    .jump = jump,
                                    .pull_back = pull_back};
    return engine_can_jump(engine) ? &engine->jumps : NULL;
}

bool jumping_solve(Engine *engine, ScheduleQuery query, QueryStatus *status) {
    const March *march = &engine->march;
    int horizon = engine->solver.program.plan->horizon;
    int end = query.start + query.depth;
    if (jumping_offer(engine) == NULL ||
        (query.start > 0 && (query.start != march->step || march->set.count == 0))) {
        return false;
    }
    double shape = real_clamp(engine->gap / 8, FIXED_SHAPE, COARSEST_FIXED_SHAPE);
    double grain = FIXED_GRAIN / fmax(engine->options->pieces, 1);
    ScheduleJump request = {query.start, 0, {shape, grain}, query.until, engine->deadline};
    int deepest = engine->jumps.deepest;
    JumpStatus outcome = JUMP_DONE;
    while (outcome == JUMP_DONE && (request.start < end || request.start == horizon)) {
        request.depth = end - request.start < deepest ? end - request.start : deepest;
        outcome = jump_and_record(engine, request).status;
        if (outcome == JUMP_TOO_DEEP) {
            deepest = request.depth / 2;
            outcome = JUMP_DONE;
        } else {
            request.start += request.depth > 0 ? request.depth : 1;
        }
    }
    *status = deadline_now() > query.until ? QUERY_STOPPED_EARLY : QUERY_NOMINAL;
    engine->jump_record.phase = query.phase;
    engine->jump_record.status = *status;
    jumping_flush(engine);
    stock_look_up(engine, end == horizon);
    return outcome == JUMP_DONE;
}
