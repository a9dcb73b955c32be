// Linked into a copy of nflrun in place of the system's clock, so that a test can end a run at any
// of its readings. Each reading is one tick after the last, however busy the machine is.
//
//     NFL_CLOCK="N interrupt"   SIGINT arrives at the Nth reading
//     NFL_CLOCK="N expire"      from the Nth reading on, every budget is spent
//
// The C library's interface has no place for a context, so the count is this file's own.
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { TICKS_PER_SECOND = 100000, NANOSECONDS_PER_TICK = 10000, LEAP_SECONDS = 1000000 };

static atomic_long readings;

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
int __wrap_clock_gettime(clockid_t clock, struct timespec *now);

int __wrap_clock_gettime(clockid_t clock, struct timespec *now) {
    (void)clock;
    long reading = ++readings;
    const char *script = getenv("NFL_CLOCK");
    char *event = NULL;
    long moment = script != NULL ? strtol(script, &event, 10) : 0;
    now->tv_sec = reading / TICKS_PER_SECOND;
    now->tv_nsec = reading % TICKS_PER_SECOND * NANOSECONDS_PER_TICK;
    if (event != NULL && reading >= moment && strcmp(event, " expire") == 0) {
        now->tv_sec += LEAP_SECONDS;
    } else if (event != NULL && reading == moment && strcmp(event, " interrupt") == 0) {
        (void)raise(SIGINT);
    }
    return 0;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
