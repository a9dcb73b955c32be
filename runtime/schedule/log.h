// The record of the queries that a schedule chose.
#ifndef NFL_LOG_H
#define NFL_LOG_H

typedef enum { PHASE_SEARCH, PHASE_JUMP } QueryPhase;

// Files and people read these as "nominal" and "stopped early".
typedef enum { QUERY_NOMINAL, QUERY_STOPPED_EARLY } QueryStatus;

typedef struct {
    int start;
    int depth;
    QueryPhase phase;
    QueryStatus status;
    double began; // seconds into the run
    double seconds;
    long lp_solves;
    long passes; // of affine forms, each over one cell
    int jumps;   // between unions of sets, where the record is of those; otherwise 0
    int pieces;  // the most that one of them started from
} QueryRecord;

typedef struct {
    int count;
    QueryRecord *records; // from malloc
} QueryLog;

#endif
