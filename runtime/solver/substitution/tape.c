#include "solver/substitution/tape.h"

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

void tape_init(Tape *tape, Blocks *blocks, int steps, int variables, size_t bytes) {
    size_t forms = (size_t)tape->carried + (size_t)tape->watched;
    size_t lane = TAPE_MAX_LANES * sizeof(double);
    size_t choices = (size_t)form_padded(tape_choice_count(tape, steps));
    size_t step_count = smaller((size_t)steps, bytes / 4 / (forms * sizeof(Form) + 1) + 1);
    size_t variable_count =
        smaller(step_count * (size_t)variables, bytes / 4 / (sizeof(TapeVariable) + 2 * lane));
    size_t row = (size_t)form_padded(variables);

    tape->step_capacity = (int)step_count;
    tape->variable_capacity = (int)variable_count;
    tape->store_capacity =
        smaller((2 * variable_count + step_count * forms) * row, bytes / 2 / sizeof(double));
    tape->steps = BLOCK_TAKE(blocks, step_count, TapeStep);
    tape->variables = BLOCK_TAKE(blocks, variable_count, TapeVariable);
    tape->store = block_take_raw(blocks, tape->store_capacity, sizeof(double));
    tape->choice_centre = BLOCK_TAKE(blocks, choices, double);
    tape->choice_radius = BLOCK_TAKE(blocks, choices, double);
    tape->lanes = block_take(blocks, 2 * variable_count + 2 * choices + 2 * row, lane);
    Form *kept = BLOCK_TAKE(blocks, step_count * forms, Form);
    for (size_t t = 0; t < step_count && !blocks->failed; t++) {
        tape->steps[t].next = kept + t * forms;
        tape->steps[t].watched = kept + t * forms + tape->carried;
    }
}

void tape_rewind(Tape *tape) {
    tape->step_count = 0;
    tape->variable_count = 0;
    tape->relu_count = 0;
    tape->cut_count = 0;
    tape->store_used = 0;
    tape->full = false;
}

void tape_begin_step(Tape *tape) {
    tape->full |= tape->step_count == tape->step_capacity;
    if (!tape->full) {
        TapeStep *step = &tape->steps[tape->step_count++];
        step->first = tape->variable_count;
        step->count = 0;
    }
}

static void abandon_step(Tape *tape) {
    tape->full = true;
    tape->variable_count = tape->steps[--tape->step_count].first;
}

void tape_keep(Tape *tape, Form *place, const Form *form) {
    size_t count = (size_t)form_padded(form->count);
    if (tape->full) {
        return;
    }
    if (tape->store_used + count > tape->store_capacity) {
        abandon_step(tape);
        return;
    }
    double *coef = tape->store + tape->store_used;
    tape->store_used += count;
    for (size_t s = 0; s < count; s += FORM_PADDING) {
        memcpy(coef + s, form->coef + s, FORM_PADDING * sizeof *coef);
    }
    *place = *form;
    place->coef = coef;
}

void tape_add_variable(Tape *tape, const TapeVariable *variable) {
    if (tape->full) {
        return;
    }
    if (tape->variable_count == tape->variable_capacity) {
        abandon_step(tape);
        return;
    }
    TapeVariable *kept = &tape->variables[tape->variable_count++];
    tape->steps[tape->step_count - 1].count++;
    tape->relu_count += variable->kind == TAPE_RELU;
    *kept = *variable;
    tape_keep(tape, &kept->argument, &variable->argument);
    if (variable->kind == TAPE_PRODUCT || variable->kind == TAPE_SELECT) {
        tape_keep(tape, &kept->second.form, &variable->second.form);
    }
}

double tape_radius(const Tape *tape, int step, const Form *form) {
    const TapeVariable *variables = tape->variables + tape->steps[step].first;
    double radius = form->error;
    for (int s = 0; s < form->count; s++) {
        radius += fabs(form->coef[s]) * variables[s].radius;
    }
    return radius;
}
