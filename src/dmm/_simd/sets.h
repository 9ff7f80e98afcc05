/* Each C file here is compiled once for each instruction set, into one table of functions. */
#ifndef DMM_SETS_H
#define DMM_SETS_H

enum { DMM_PORTABLE, DMM_AVX2, DMM_AVX512 };

#ifdef DMM_HAVE_AVX2
#define DMM_IF_AVX2(yes, no) (yes)
#else
#define DMM_IF_AVX2(yes, no) (no)
#endif
#ifdef DMM_HAVE_AVX512
#define DMM_IF_AVX512(yes, no) (yes)
#else
#define DMM_IF_AVX512(yes, no) (no)
#endif

/* Whether both this build and this processor have the set. */
static inline int dmm_has_set(int set)
{
    if (set == DMM_AVX512)
        return DMM_IF_AVX512(
            __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"), 0);
    if (set == DMM_AVX2)
        return DMM_IF_AVX2(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"), 0);
    return set == DMM_PORTABLE;
}

/* For a header: declares the tables of a type, and `type_for(set)` to pick one. */
#define DMM_DECLARE_TABLES(type)                                                            \
    extern const type type##_portable, type##_avx2, type##_avx512;                          \
    static inline const type *type##_for(int set)                                           \
    {                                                                                       \
        return set == DMM_AVX512 ? DMM_IF_AVX512(&type##_avx512, &type##_portable)          \
               : set == DMM_AVX2 ? DMM_IF_AVX2(&type##_avx2, &type##_portable)              \
                                 : &type##_portable;                                        \
    }

/* For its C file: names the table of the set being compiled. */
#define DMM_TABLE(type) const type DMM_JOIN(type, DMM_SET)
#define DMM_JOIN(type, set) DMM_PASTE(type, set)
#define DMM_PASTE(type, set) type##_##set

#endif
