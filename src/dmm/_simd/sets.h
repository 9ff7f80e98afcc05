#include <string.h>

#include "kernels.h"

extern const dmm_kernels dmm_portable, dmm_avx2, dmm_avx512;

const dmm_kernels *dmm_find_kernels(const char *name)
{
#ifdef DMM_HAVE_AVX512
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512dq"))
        return &dmm_avx512;
#endif
#ifdef DMM_HAVE_AVX2
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &dmm_avx2;
#endif
    return strcmp(name, "portable") ? NULL : &dmm_portable;
}
