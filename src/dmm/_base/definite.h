/* Positive definite systems of a few unknowns, which a climb solves at every step. */
#ifndef DMM_DEFINITE_H
#define DMM_DEFINITE_H

#if defined(__GNUC__) && !defined(__clang__)
#define DMM_INLINE static inline __attribute__((always_inline))
#define DMM_UNROLL _Pragma("GCC unroll 12")
#else
#define DMM_INLINE static inline
#define DMM_UNROLL
#endif

/* L D L' by columns, with L' above the diagonal of `a`. The updates from one column are
 * independent, and no square root holds them up. */
DMM_INLINE int dmm_eliminate(const double *matrix, const int n, double damping,
                             const double *target, double *a, double *x)
{
    DMM_UNROLL for (int i = 0; i < n; i++) {
        DMM_UNROLL for (int j = 0; j <= i; j++)
            a[i * n + j] = matrix[i * n + j];
        a[i * n + i] += damping;
        x[i] = target[i];
    }
    DMM_UNROLL for (int j = 0; j < n; j++) {
        if (!(a[j * n + j] > 0))
            return 0;
        const double inverse = 1 / a[j * n + j];
        DMM_UNROLL for (int i = j + 1; i < n; i++) {
            const double entry = a[i * n + j];
            a[j * n + i] = entry * inverse;
            DMM_UNROLL for (int m = j + 1; m <= i; m++)
                a[i * n + m] -= entry * a[j * n + m];
            x[i] -= a[j * n + i] * x[j];
        }
        x[j] *= inverse;
    }
    DMM_UNROLL for (int j = n - 1; j > 0; j--)
        DMM_UNROLL for (int i = 0; i < j; i++)
            x[i] -= a[i * n + j] * x[j];
    return 1;
}

/* Each usual size gets straight code of its own, with no loop whose end could be mispredicted. */
static int dmm_solve_damped(const double *matrix, int n, double damping, const double *target,
                            double *room, double *solution)
{
#define DMM_SIZE(N)                                             \
    case N: {                                                   \
        double a[N * N], x[N];                                  \
        if (!dmm_eliminate(matrix, N, damping, target, a, x))   \
            return 0;                                           \
        DMM_UNROLL for (int i = 0; i < N; i++)                  \
            solution[i] = x[i];                                 \
        return 1;                                               \
    }
    switch (n) {
        DMM_SIZE(2) DMM_SIZE(3) DMM_SIZE(4) DMM_SIZE(5) DMM_SIZE(6) DMM_SIZE(7) DMM_SIZE(8)
        DMM_SIZE(9) DMM_SIZE(10) DMM_SIZE(11) DMM_SIZE(12)
    }
#undef DMM_SIZE
    return dmm_eliminate(matrix, n, damping, target, room, solution);
}

#endif
