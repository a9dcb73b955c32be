#include "solver/substitution/crown.h"

void crown_bound(const Kernel *kernel, const Tape *tape, TapeGoal *goals, int count, int rounds) {
    switch (kernel->lanes) {
#ifdef __x86_64__
    case 8:
        crown_bound_avx512(tape, goals, count, rounds);
        break;
    case 4:
        crown_bound_avx2(tape, goals, count, rounds);
        break;
#endif
    default:
        crown_bound_portable(tape, goals, count, rounds);
    }
}
