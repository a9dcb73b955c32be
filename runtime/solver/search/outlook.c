// A loop that saturates never looks blown up: a pass goes on to the horizon with every ReLU open,
// at ten times the cost, and its last steps say nothing of where to split. But the passes that
// succeed show how wide and how dear a pass need be. One that is far past both stops, and the blame
// is taken at the step where it still meant something.
//
// It is a heuristic. A pass that stops leaves the later bounds as they were.
#include "solver/search/outlook.h"

// The limits are these multiples of the most that a success has needed. Each success raises them.
#define WIDTH_LEEWAY 4
#define COST_LEEWAY 1.5

// A state that has been nearly still may yet grow to this share of the width of all real runs.
#define LEAST_SHARE 0.05

// Some cells close only by way of wide passes. So after this many have given up, one goes on.
enum { SURRENDERS_PER_TRIAL = 15 };

void outlook_init(Outlook *outlook, Blocks *blocks, int states) {
    *outlook = (Outlook){.states = states, .widths = BLOCK_TAKE(blocks, states, Record)};
}

PassLimits outlook_limits(Outlook *outlook, const double *scale, double *widths) {
    double variables = record_read(&outlook->variables);
    if (variables == 0 || outlook->surrenders >= SURRENDERS_PER_TRIAL) {
        outlook->surrenders = 0;
        return (PassLimits){0};
    }
    for (int i = 0; i < outlook->states; i++) {
        widths[i] =
            WIDTH_LEEWAY * real_max(record_read(&outlook->widths[i]), LEAST_SHARE * scale[i]);
    }
    return (PassLimits){widths, (long)(COST_LEEWAY * variables)};
}

void outlook_note(Outlook *outlook, const Pass *pass, bool closed) {
    if (pass->gave_up) {
        outlook->surrenders++;
    }
    if (!closed || pass->empty) {
        return;
    }
    for (int step = 0; step <= pass->reached; step++) {
        for (int i = 0; i < outlook->states; i++) {
            Interval range = pass_seen(pass, step)[i];
            record_raise(&outlook->widths[i], range.hi - range.lo);
        }
    }
    record_raise(&outlook->variables, (double)pass->spent);
}
