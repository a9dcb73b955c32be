// Discrete values in a pass: argmax, picks, whole numbers, and inputs with members.
#ifndef NFL_CHOICE_H
#define NFL_CHOICE_H

#include "solver/pass/pass.h"

// Each sets the node's range, and gives its form.
Form choice_argmax(Pass *pass, const PlanNode *node);
Form choice_pick(Pass *pass, const PlanNode *node);

// Evaluates the lazy entries that the pick's index can take.
void choice_demand_entries(Pass *pass, const PlanNode *node);

// Notes which small whole numbers a select that has been evaluated cannot be.
void choice_note_select(Pass *pass, const PlanNode *node);

// Narrows the range of a whole value to whole numbers. A single one becomes its form.
void choice_settle(Pass *pass, int value);

// Before a step's nodes: takes over what the last step has shown of the whole states. It must come
// before any node is forgotten.
void choice_carry(Pass *pass);

// Then narrows the inputs that are whole or have members.
void choice_settle_inputs(Pass *pass);

// After the nodes: gives a symbol to each input that may be one of several members, if the step
// depends on it. No form reads that symbol, since the input is a variable already.
void choice_fork_inputs(Pass *pass, bool last_step);

#endif
