#include "verify/exchange.h"

#include <stdlib.h>

static void take_start(Ledger *ledger, const Findings *findings) {
    size_t bytes = (size_t)findings->program->carried * sizeof(Interval);
    if (ledger->count == 0) {
        memcpy(ledger->start, findings->start, bytes);
        memcpy(ledger->real, findings->real, bytes);
    }
}

// A flow ends at its last sample, so its findings know nothing of the period after that. What is
// left are the sets there, and the goals that were met by then.
static void take_last_sample(Ledger *ledger, const Findings *findings) {
    const Plan *plan = findings->program->plan;
    const double *row = findings->outer + objective_of_column(findings->program, plan->horizon, 0);
    for (int entry = 0; entry < ledger->width - 1; entry++) {
        int spec = entry - ledger_of_spec(ledger, 0);
        if (spec < 0 || plan->specs[spec].kind == SPEC_EVENTUALLY) {
            ledger_note_entry(ledger, plan->horizon, entry, row[entry]);
        }
    }
}

static void take_rows(Ledger *ledger, const Findings *findings) {
    const Program *program = findings->program;
    int last = program->plan->horizon - (program->flow != NULL);
    last = last < ledger->most ? last : ledger->most;
    for (int step = 0; step <= last; step++) {
        ledger_note(ledger, step, findings->outer + objective_of_column(program, step, 0));
    }
    if (program->flow != NULL) {
        take_last_sample(ledger, findings);
    }
    ledger->searched = last > ledger->searched ? last : ledger->searched;
}

// A run that misses a goal up to the horizon counts only once no run can meet it later.
static bool is_final(const Ledger *ledger, int s, int horizon) {
    int refuted_from = ledger->specs[s].refuted_from;
    return !plan_spec_waits(&ledger->plan->specs[s]) ||
           (refuted_from >= 0 && refuted_from <= horizon);
}

static void take_witness(Ledger *ledger, const Findings *findings, int s) {
    const SpecEvidence *evidence = &findings->evidence.specs[s];
    Culprit *culprit = &ledger->specs[s].culprit;
    int step = evidence->witness.step;
    if (!evidence->witness.confirmed || culprit->choices != NULL ||
        !is_final(ledger, s, findings->program->plan->horizon)) {
        return;
    }
    size_t bytes = (size_t)program_choice_count(findings->program, step) * sizeof(double);
    *culprit = (Culprit){step, record_read(&evidence->worst), step + 1, .choices = malloc(bytes)};
    if (culprit->choices != NULL) {
        memcpy(culprit->choices, evidence->witness.choices, bytes);
    }
}

void exchange_take(Ledger *ledger, const Findings *findings) {
    take_start(ledger, findings);
    take_rows(ledger, findings);
    ledger->has_start |= !findings->needs_run || findings->evidence.start_witness.confirmed;
    for (int s = 0; s < ledger->plan->spec_count; s++) {
        take_witness(ledger, findings, s);
        if (!plan_spec_waits(&ledger->plan->specs[s]) && ledger->has_start) {
            ledger->specs[s].worst =
                real_max(ledger->specs[s].worst, record_read(&findings->evidence.specs[s].worst));
        }
    }
}

static void give_rows(const Ledger *ledger, Findings *findings) {
    const Program *program = findings->program;
    for (int step = 0; step <= program->plan->horizon; step++) {
        const double *row = ledger_row(ledger, step);
        for (int entry = 0; entry < ledger->width; entry++) {
            Objective objective = objective_describe(program, entry);
            bool is_spec = objective.kind == OBJECTIVE_SPEC;
            const PlanSpec *spec = is_spec ? &program->plan->specs[objective.index] : NULL;
            if (!is_spec || (step >= spec->from && step <= spec->to)) {
                findings_publish(findings, step * ledger->width + entry, row[entry]);
            }
        }
    }
    findings_settle(findings);
}

static void give_culprit(const Ledger *ledger, Findings *findings, int s) {
    const Program *program = findings->program;
    const Culprit *culprit = &ledger->specs[s].culprit;
    SpecEvidence *evidence = &findings->evidence.specs[s];
    int horizon = program->plan->horizon;
    size_t row = (size_t)program->plan->disturbance_count * sizeof(double);
    memcpy(evidence->witness.choices, culprit->choices, (size_t)program->carried * sizeof(double));
    for (int step = 0; step <= horizon; step++) {
        memcpy(evidence->witness.choices + program_choice_count(program, step - 1),
               culprit->choices + program_choice_count(program, step % culprit->cycle - 1), row);
    }
    bool ends_late = culprit->step > horizon || plan_spec_waits(&ledger->plan->specs[s]);
    evidence->witness.step = ends_late ? horizon : culprit->step;
    evidence->witness.confirmed = true;
    evidence->witness.pending = false;
    record_raise(&evidence->worst, culprit->violation);
}

void exchange_give(const Ledger *ledger, Findings *findings) {
    give_rows(ledger, findings);
    findings->needs_run &= !ledger->has_start;
    for (int s = 0; s < ledger->plan->spec_count && ledger->plan->forever; s++) {
        if (ledger->specs[s].culprit.choices != NULL) {
            give_culprit(ledger, findings, s);
        }
    }
}
