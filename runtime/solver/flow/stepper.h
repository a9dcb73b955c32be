// The validated integrator: it chooses each substep's method, order and length, and moves the set.
// No choice here affects soundness. Times are in periods.
#ifndef NFL_STEPPER_H
#define NFL_STEPPER_H

#include "solver/flow/stiff.h"

// Every instant at which a substep ends is a multiple of this, so that lengths are exact.
#define STEPPER_GRAIN 0x1p-52

// What one substep has learnt for the next.
typedef struct {
    double length;         // to try
    double stiff_length;   // to try by the exponential method; zero while that is not in use
    double cramped_length; // of the last Taylor substep
    double cramped;        // time constants for which stiffness has kept Taylor substeps short
    double patience;       // with those, before the exponential method has a turn
    int straddling;        // substeps in a row that began on a kink or a jump
    int swelling;          // substeps in a row whose nonlinear error was a good part of a wide set
    double unswollen_length; // the longest of those
} StepperPace;

typedef struct {
    const Field *field;
    FlowSet set;
    Jets jets;
    Remainder remainder;
    Substep substep; // the last one
    Stiff stiff;

    double time;
    int substeps; // of this period
    bool records; // the caller will read what lies between the ends of the next substep
    StepperPace pace;
    double *tolerance; // for each state
    double *blame;     // each input's part in the nonlinear errors of this period
    double *shares;    // the same for one substep
    Interval *face_ranges;
} Stepper;

// The stepper must not move afterwards.
void stepper_init(Stepper *stepper, Blocks *blocks, const Field *field, const Pass *pass);

// Forgets what earlier periods have taught.
void stepper_forget(Stepper *stepper);

// Begins a period, as flow_set_begin does. `varying` is as in Jets.
bool stepper_begin(Stepper *stepper, const Pass *pass, Form *forms, const Interval *ranges,
                   const Interval *varying);

// Takes one substep, which ends at `until` at the latest. False where there is none: a solution may
// escape or leave a domain.
bool stepper_step(Stepper *stepper, double until);

// After a failure: the field's node that may have left its domain, or NULL.
const PlanNode *stepper_culprit(const Stepper *stepper);

#endif
