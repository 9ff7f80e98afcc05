/* Positive definite systems, which an ascent solves at every step. For mixture.c. */

/* L D L' by columns, with L' above the diagonal of `a`. The updates from one column are
 * independent, and no square root holds them up. */
INLINE int solve_few(const double *matrix, const int n, double damping, const double *target,
                     double *a, double *x)
{
    UNROLL for (int i = 0; i < n; i++) {
        UNROLL for (int j = 0; j <= i; j++)
            a[i * n + j] = matrix[i * n + j];
        a[i * n + i] += damping;
        x[i] = target[i];
    }
    UNROLL for (int j = 0; j < n; j++) {
        if (!(a[j * n + j] > 0))
            return 0;
        const double inverse = 1 / a[j * n + j];
        UNROLL for (int i = j + 1; i < n; i++) {
            const double entry = a[i * n + j];
            a[j * n + i] = entry * inverse;
            UNROLL for (int m = j + 1; m <= i; m++)
                a[i * n + m] -= entry * a[j * n + m];
            x[i] -= a[j * n + i] * x[j];
        }
        x[j] *= inverse;
    }
    UNROLL for (int j = n - 1; j > 0; j--)
        UNROLL for (int i = 0; i < j; i++)
            x[i] -= a[i * n + j] * x[j];
    return 1;
}

/* The same from the last unknown up, so that each update runs along a row of the lower triangle.
 * Rows are padded to whole vectors; what lands past the diagonal is never used. */
static int solve_many(const double *matrix, int n, double damping, const double *target,
                      double *rows, double *x)
{
    const int width = (n + LANES - 1) / LANES * LANES;
    for (int i = 0; i < n; i++) {
        store(rows + i * width + i / LANES * LANES, splat(0.0));
        memcpy(rows + i * width, matrix + i * n, (i + 1) * sizeof(double));
        rows[i * width + i] += damping;
        x[i] = target[i];
    }
    for (int j = n - 1; j >= 0; j--) {
        const double *pivot = rows + j * width;
        if (!(pivot[j] > 0))
            return 0;
        const double inverse = 1 / pivot[j];
        for (int i = j - 1; i >= 0; i--) {
            const double multiple = pivot[i] * inverse;
            double *row = rows + i * width;
            /* Components that share no cell leave many zeros. */
            if (multiple == 0)
                continue;
            for (int c = 0; c <= i; c += LANES)
                store(row + c, load(row + c) - multiple * load(pivot + c));
            x[i] -= multiple * x[j];
        }
    }
    for (int j = 0; j < n; j++) {
        x[j] /= rows[j * width + j];
        for (int i = j + 1; i < n; i++)
            x[i] -= rows[i * width + j] * x[j];
    }
    return 1;
}

/* Each usual size gets straight code of its own, with no loop whose end could be mispredicted. */
static int solve_damped(const double *matrix, int n, double damping, const double *target,
                        double *room, double *solution)
{
#define SIZE(N)                                           \
    case N: {                                             \
        double a[N * N], x[N];                            \
        if (!solve_few(matrix, N, damping, target, a, x)) \
            return 0;                                     \
        UNROLL for (int i = 0; i < N; i++)                \
            solution[i] = x[i];                           \
        return 1;                                         \
    }
    switch (n) {
        SIZE(3) SIZE(4) SIZE(5) SIZE(6) SIZE(7) SIZE(8) SIZE(9) SIZE(12)
    }
#undef SIZE
    return solve_many(matrix, n, damping, target, room, solution);
}
