// Affine forms through a chain of dense layers: the hot loop. The forms of a layer's neurons lie
// side by side, so that every operation on them is vectorised over the neurons.
#ifndef NFL_CHAIN_H
#define NFL_CHAIN_H

#include "solver/pass/pass.h"

void chain_init(Panel *panel, Blocks *blocks, const Program *program, size_t bytes);

// Sets the ranges and forms of the last layer of the chain that begins at this node.
void chain_evaluate(Pass *pass, int first_node);

#endif
