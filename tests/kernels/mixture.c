#include "mixture.h"

#include "check.h"

#define N (3 * DMM_TILE)

static double x[N], counts[N], out[N * DMM_MAX_K];

static dmm_statistics found;

static void note_statistics(const dmm_terms *terms, int sigmas)
{
    note("log_likelihood", found.log_likelihood);
    note("background_count", found.background_count);
    for (int j = 0; j < terms->k; j++)
        note_all("powers", found.powers[j], 5);
    const int size = 2 * terms->k + sigmas + terms->has_background;
    note_all("outer", found.outer, size * (size + 1) / 2);
}

/* Points, and cells that are narrow, wide, open at one end or far out. The last tile is short. */
static void enclose(const dmm_mixture_loops *loops, dmm_terms *terms, int sigmas)
{
    static double low[N], high[N], held[N];
    const double widths[] = {0, 1e-4, 0.3, 0, 2, 30, 1};
    const int n = N - 5 * terms->k;
    for (int i = 0; i < N; i++)
        low[i] = x[i], high[i] = x[i] + widths[i % LENGTH(widths)], held[i] = counts[i] * (i < n);
    low[2] = -INFINITY, high[4] = INFINITY, low[6] = 45, high[6] = 46;
    terms->background_low = -7, terms->background_high = 6;
    fill(terms->log_sigma, terms->k, -1, 1);
    loops->interval_statistics(terms, low, high, held, n, sigmas, 1, &found);
    note_statistics(terms, sigmas);
}

static void accumulate(const dmm_mixture_loops *loops, dmm_terms *terms, int sigmas)
{
    if (terms->curvature)
        enclose(loops, terms, sigmas);
    loops->statistics(terms, x, counts, N, sigmas, &found);
    note_statistics(terms, sigmas);
    loops->moments(terms, x, counts, N, &found);
    for (int j = 0; j < terms->k; j++)
        note_all("moments", found.powers[j], 3);
}

static void predict(const dmm_mixture_loops *loops, const dmm_terms *terms)
{
    int64_t labels[N];
    x[5] = 1e4, x[6] = -300;
    loops->log_density(terms, x, N, out);
    note_all("log_density", out, N);
    loops->posterior(terms, x, N, out);
    note_all("posterior", out, N * terms->k);
    loops->classify(terms, x, N, labels);
    for (int i = 0; i < N; i++)
        note("classify", labels[i]);
}

static void solve(const dmm_mixture_loops *loops, int n)
{
    static double matrix[DMM_MAX_SCORES * DMM_MAX_SCORES], room[2 * LENGTH(matrix)];
    fill(matrix, n * n, -1, 1), fill(x, n, -1, 1);
    for (int i = 0; i < n; i += 3)
        matrix[i * n + i / 2] = 0;
    note("indefinite", loops->solve_damped(matrix, n, -1, x, room, out));
    note("definite", loops->solve_damped(matrix, n, n + 1, x, room, out));
    note_all("solution", out, n);
}

static void exercise(const dmm_mixture_loops *loops)
{
    for (int n = 1; n <= DMM_MAX_SCORES; n++)
        solve(loops, n);
    for (int k = 1; k <= DMM_MAX_K; k++) {
        dmm_terms terms = {.k = k, .curvature = k % 3 ? -0.5 : 0};
        terms.has_background = terms.curvature && k % 2, terms.background = -6;
        fill(terms.centre, k, -5, 5), fill(terms.precision, k, 0.5, 2);
        fill(terms.base, k, -3, 0), fill(terms.slope, k, -1, 1);
        fill(x, N, -8, 8), fill(counts, N, 0, 2);
        /* In order, and with narrow components, most of those have no share in a tile. */
        for (int i = 0; i < N * (k % 4 < 2); i++)
            x[i] = (i - N / 2) / 8.0, terms.precision[i % k] = 2 + i % 3;
        accumulate(loops, &terms, 0);
        if (terms.curvature)
            accumulate(loops, &terms, 1), accumulate(loops, &terms, k);
        predict(loops, &terms);

        note("confine", loops->confine(x, N - k, -4, 4, out));
        note_all("confine", out, N - k);
        x[5 * k] = NAN;
        note("confine", loops->confine(x, N - k, -4, 4, out));
    }
}

CHECK(dmm_mixture_loops, exercise)
