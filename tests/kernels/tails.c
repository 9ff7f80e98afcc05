#include "tails.h"

#include "check.h"

#define N 101
#define MOST 5

static void exercise(const dmm_tail_loops *loops)
{
    double x[N], out[N + 1];
    dmm_normal components[MOST];
    for (int k = 1; k <= MOST; k++)
        for (int sign = -1; sign <= 1; sign += 2) {
            const int n = N - 7 * k;
            components[k - 1] = (dmm_normal){draw(0.1, 1), draw(-3, 3), 0};
            for (int j = 0; j < k; j++)
                components[j].precision = sign * draw(0.5, 1);
            fill(x, N, -30, 30);
            x[0] = INFINITY, x[1] = -INFINITY, x[2] = 1e300, x[3] = components[0].mean;
            out[n] = -1;
            loops->normal_tail(components, k, x, n, out);
            /* As logs, so that small tails are compared too. */
            for (int i = 0; i < n; i++)
                note("normal_tail", log(out[i]));
            note("past the end", out[n]);
        }
}

CHECK(dmm_tail_loops, exercise)
