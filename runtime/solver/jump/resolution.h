// What a schedule needs to know of jumps.
#ifndef NFL_RESOLUTION_H
#define NFL_RESOLUTION_H

// How fine the sets are.
typedef struct {
    // How far a piece may be from the hull of its runs, as a share of the sets' width. What a jump
    // may lose to its linear bounds follows from it.
    double shape;
    double grain; // the width of a piece, as a share of the most that the sets' width comes to
} JumpResolution;

typedef enum {
    JUMP_DONE,
    JUMP_TOO_DEEP, // try a shorter one
    JUMP_TOO_FINE, // or a coarser one, which fits in memory
    JUMP_LATE,     // or give it more time
    JUMP_BROKEN,   // the runs may blow up or leave a domain
} JumpStatus;

#endif
