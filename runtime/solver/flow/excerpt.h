// Copies the part of one plan that some of its values and conditions need into another plan.
#ifndef NFL_EXCERPT_H
#define NFL_EXCERPT_H

#include "plan/plan.h"
#include "support/block.h"

// The new plan borrows names, layers and sources from the old, and its arrays are the blocks'.
// Once the blocks have failed, nothing more is added.
typedef struct {
    const Plan *from;
    Plan *to;
    Blocks *blocks;
    int *values; // the image of each value, or -1
    int *conditions;
    bool *wanted; // values without an image that are needed
    bool *wanted_conditions;
    // If not NULL: the values and conditions that are not looked into. The caller gives them
    // images.
    const bool *closed;
    const bool *closed_conditions;
    bool has_angles; // each atan2 is to get the two values that field.h promises
} Excerpt;

void excerpt_init(Excerpt *excerpt, Blocks *blocks, const Plan *from, Plan *to);

void excerpt_want_condition(Excerpt *excerpt, int condition);

// Marks all that the wanted values need as wanted too.
void excerpt_close(Excerpt *excerpt);

// Copies each wanted node that has no image yet. Nothing is wanted afterwards.
void excerpt_copy(Excerpt *excerpt);

// The image of a condition whose compared values have images.
int excerpt_condition(Excerpt *excerpt, int condition);

// Each appends to the new plan, and gives the first value or the condition's number.
int excerpt_add_node(Excerpt *excerpt, PlanNode node);
int excerpt_add_affine(Excerpt *excerpt, PlanPosition at, Ball offset, const PlanTerm *term);
int excerpt_add_condition(Excerpt *excerpt, PlanCondition condition);

#endif
