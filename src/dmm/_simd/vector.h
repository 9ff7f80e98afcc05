/* A vector of LANES doubles, in the instruction set's own width: a wider type spills.
 * Compilers without vector extensions get one lane. */
#ifndef DMM_VECTOR_H
#define DMM_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && DMM_LANES > 1
#define LANES DMM_LANES
#define INLINE static inline __attribute__((always_inline))
#ifdef __clang__
/* Given a count, as gcc is, clang makes the power sums several times slower. */
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define UNROLL _Pragma("GCC unroll 64")
#endif
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 2)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define MASK(comparison) ((bits)(comparison))
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#ifdef __SSE2__
#include <immintrin.h>
#if LANES == 8
#define X86(name) _mm512_##name
#elif LANES == 4
#define X86(name) _mm256_##name
#else
#define X86(name) _mm_##name
#endif
#endif
#else
#define LANES 1
#define INLINE static inline
#define UNROLL
#define PREFETCH(address) ((void)0)
#define UNLIKELY(condition) (condition)
#define MASK(comparison) ((bits)0 - (comparison))
typedef double vec;
typedef uint64_t bits;
#endif

/* Adding this rounds a double under 2^51 to a whole number, left in the low bits. */
#define ROUNDER 0x1.8p52

INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(double *p, vec v) { memcpy(p, &v, sizeof v); }
INLINE bits to_bits(vec v) { bits b; memcpy(&b, &v, sizeof b); return b; }
INLINE vec from_bits(bits b) { vec v; memcpy(&v, &b, sizeof v); return v; }
INLINE vec keep(bits mask, vec v) { return from_bits(mask & to_bits(v)); }

INLINE vec choose(bits mask, vec yes, vec no)
{
    return from_bits((mask & to_bits(yes)) | (~mask & to_bits(no)));
}

INLINE double lane(vec v, int i)
{
    double lanes[LANES];
    memcpy(lanes, &v, sizeof v);
    return lanes[i];
}

INLINE vec load_floats(const float *p)
{
#if defined(X86) && LANES == 8
    return _mm512_cvtps_pd(_mm256_loadu_ps(p));
#elif defined(X86) && LANES == 4
    return _mm256_cvtps_pd(_mm_loadu_ps(p));
#else
    double wide[LANES];
    for (int i = 0; i < LANES; i++)
        wide[i] = p[i];
    return load(wide);
#endif
}

#ifdef X86
INLINE vec lesser(vec a, vec b) { return X86(min_pd)(a, b); }
INLINE vec greater(vec a, vec b) { return X86(max_pd)(a, b); }
#else
INLINE vec lesser(vec a, vec b) { return choose(MASK(a < b), a, b); }
INLINE vec greater(vec a, vec b) { return choose(MASK(a > b), a, b); }
#endif

INLINE double total(vec v)
{
#if defined(X86) && LANES == 8
    return _mm512_reduce_add_pd(v);
#else
    double sum = lane(v, 0);
    UNROLL for (int i = 1; i < LANES; i++)
        sum += lane(v, i);
    return sum;
#endif
}

INLINE int any(bits mask)
{
#if defined(X86) && LANES == 8
    return _mm512_movepi64_mask((__m512i)mask) != 0;
#elif defined(X86)
    return X86(movemask_pd)(from_bits(mask)) != 0;
#else
    return total(keep(mask, splat(1.0))) != 0;
#endif
}

/* The even lanes of two vectors, or the odd ones. */
INLINE vec alternate_lanes(vec a, vec b, const int odd)
{
#if LANES > 1 && !defined(__clang__)
    bits from;
    UNROLL for (int i = 0; i < LANES; i++)
        from[i] = 2 * i + odd;
    return __builtin_shuffle(a, b, from);
#else
    double lanes[LANES];
    UNROLL for (int i = 0; i < LANES; i++)
        lanes[i] = lane(2 * i < LANES ? a : b, (2 * i + odd) % LANES);
    return load(lanes);
#endif
}

/* Lane i is the total of vector i. It takes half the work of so many totals. */
INLINE vec totals(const vec *vectors)
{
    vec v[LANES];
    memcpy(v, vectors, sizeof v);
    UNROLL for (int left = LANES / 2; left; left /= 2)
        UNROLL for (int a = 0; a < left; a++)
            v[a] = alternate_lanes(v[2 * a], v[2 * a + 1], 0)
                   + alternate_lanes(v[2 * a], v[2 * a + 1], 1);
    return v[0];
}

#endif
