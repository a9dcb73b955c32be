#include "numeric/kernel.h"

extern const Kernel kernel_portable;
extern const Kernel kernel_avx2;
extern const Kernel kernel_avx512;

static bool wanted(const char *name, const Kernel *kernel) {
    return name == NULL || strcmp(name, kernel->name) == 0;
}

const Kernel *kernel_find(const char *name) {
#ifdef __x86_64__
    if (wanted(name, &kernel_avx512) && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512dq")) {
        return &kernel_avx512;
    }
    if (wanted(name, &kernel_avx2) && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma")) {
        return &kernel_avx2;
    }
#endif
    return wanted(name, &kernel_portable) ? &kernel_portable : NULL;
}
