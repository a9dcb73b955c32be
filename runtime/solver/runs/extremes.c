#include "solver/runs/extremes.h"

void extremes_enter(const Kernel *kernel, const Extremes *extremes) {
    switch (kernel->lanes) {
#ifdef __x86_64__
    case 8:
        extremes_enter_avx512(extremes);
        break;
    case 4:
        extremes_enter_avx2(extremes);
        break;
#endif
    default:
        extremes_enter_portable(extremes);
    }
}
