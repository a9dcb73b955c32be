// What the network fuzzers ask of any bytes.
#ifndef NFL_NETWORK_CHECK_H
#define NFL_NETWORK_CHECK_H

#include <stddef.h>
#include <stdint.h>

// Aborts unless the bytes, as a file of this name, give an error or nodes that a plan may hold.
void network_check(const char *name, const uint8_t *data, size_t size);

#endif
