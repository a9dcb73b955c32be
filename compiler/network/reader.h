// Reads a network file of any format that is known.
#ifndef NFL_READER_H
#define NFL_READER_H

#include "network/network.h"

// On failure `network` is empty, and the message names the cause.
bool reader_read(Network *network, const char *path, const NetworkOptions *options, Error *error);

// The same for the bytes of a file that has been read already.
bool reader_parse(Network *network, const char *path, const char *bytes, size_t size,
                  const NetworkOptions *options, Error *error);

#endif
