/* Runs the same calls on the one-lane twin and on a vector build, and compares what they note. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "sets.h"

#define MOST_NOTES (1 << 22)
#define SKIPPED 77
#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

static double expected[MOST_NOTES];
static int64_t noted, faults;
static int comparing;
static uint64_t seed;

/* Multiples of 2^-20 in [low, high), so that making them involves no rounding. */
static inline double draw(double low, double high)
{
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return low + floor((high - low) * (double)(seed >> 44)) / (1 << 20);
}

static inline void fill(double *x, int64_t n, double low, double high)
{
    for (int64_t i = 0; i < n; i++)
        x[i] = draw(low, high);
}

/* The builds add in different orders, so they agree to rounding beside 1 or the value itself. */
static inline void note(const char *name, double value)
{
    if (noted == MOST_NOTES) {
        faults++;
        return;
    }
    if (!comparing)
        expected[noted] = value;
    const double twin = expected[noted++];
    if (value != twin && !(isfinite(twin) && fabs(value - twin) <= 1e-11 * fmax(fabs(twin), 1)))
        if (faults++ < 10)
            printf("%s: %.17g, but the twin has %.17g\n", name, value, twin);
}

static inline void note_all(const char *name, const double *values, int64_t n)
{
    for (int64_t i = 0; i < n; i++)
        note(name, values[i]);
}

/* Defines main. Each run shifts the stack, in case the compiler only assumes it to be aligned. */
#define CHECK(type, exercise)                                                         \
    extern const type type##_twin;                                                    \
    static void run(const type *loops, int depth)                                     \
    {                                                                                 \
        volatile char shift[16 * depth + 1];                                          \
        void (*volatile call)(const type *) = exercise;                               \
        shift[0] = 0, noted = 0, seed = 1;                                            \
        call(loops);                                                                  \
        faults += shift[0];                                                           \
    }                                                                                 \
    int main(void)                                                                    \
    {                                                                                 \
        if (!dmm_has_set(CHECKED_SET))                                                \
            return SKIPPED;                                                           \
        run(&type##_twin, 0);                                                         \
        const int64_t count = noted;                                                  \
        comparing = 1;                                                                \
        for (int depth = 0; depth < 4; depth++)                                       \
            run(&DMM_JOIN(type, DMM_SET), depth);                                     \
        printf("%.0f numbers, %.0f faults\n", (double)count, (double)faults);         \
        return faults || noted != count;                                              \
    }
