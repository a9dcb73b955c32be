// Brings a freshly built network into the shape that the runtime is fastest on: a dense layer, one
// atom over all of its rows, the next dense layer. The function that it computes stays exactly so.
#ifndef NFL_SIMPLIFY_H
#define NFL_SIMPLIFY_H

#include "network/network.h"

// Each atom must have a count of 1, and the dense nodes must have one layer each, in order.
// Returns false, with the network as it was, if memory runs out.
bool simplify_network(Network *network);

#endif
