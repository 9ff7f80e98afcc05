/* A vector of floats, as wide as one of doubles. */

#if LANES > 1
#define SINGLES (2 * LANES)
typedef float singles __attribute__((vector_size(8 * LANES)));
typedef float half_singles __attribute__((vector_size(4 * LANES)));
INLINE half_singles narrow(vec v) { return __builtin_convertvector(v, half_singles); }
#else
#define SINGLES 1
typedef float singles, half_singles;
INLINE half_singles narrow(vec v) { return (float)v; }
#endif

INLINE singles load_single(const float *p) { singles v; memcpy(&v, p, sizeof v); return v; }

INLINE void store_floats(float *p, vec v)
{
    half_singles narrowed = narrow(v);
    memcpy(p, &narrowed, sizeof narrowed);
}
