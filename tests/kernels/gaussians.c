#include "gaussians.h"

#include "check.h"

#define K 5
#define D 40

static double columns[D * DMM_ROWS], rows[DMM_ROWS * D], weights[DMM_ROWS], room[2 * D * DMM_ROWS];
static double bases[K], means[K * D], centre[D], factors[K * D * D], matrix[D * D];
static double terms[K * DMM_ROWS], densities[DMM_ROWS], labels[DMM_ROWS];
static float singles[D * DMM_ROWS];

static void factorise(const dmm_gaussian_loops *loops, int d, double *factor)
{
    double floors[D] = {0};
    for (int a = 0; a < d; a++)
        for (int b = 0; b <= a; b++)
            matrix[a * d + b] = matrix[b * d + a] = a == b ? d : draw(-1, 1);
    floors[d / 2] = 2 * d;
    note("raised", loops->invert_root(matrix, d, floors, room, factor));
    note_all("factor", factor, d * d);
    note("trace", loops->whitened_trace(factor, matrix, d));
}

static void add_up(const dmm_gaussian_loops *loops, const dmm_tile *tile, int squares)
{
    static double first[D], second[D * D];
    memset(first, 0, sizeof first), memset(second, 0, sizeof second);
    note("mass", loops->add_moments(tile, terms, centre, squares, room, first, second));
    note_all("first", first, tile->d);
    for (int a = 0; a < tile->d; a++)
        if (squares == DMM_PRODUCTS)
            note_all("products", second + a * tile->width, a + 1);
        else
            note("squares", second[a]);
}

static void copy(const dmm_gaussian_loops *loops, const dmm_tile *tile, int is_single)
{
    static double values[DMM_ROWS * (D + 1)];
    static float narrow[DMM_ROWS * (D + 1)];
    const int at = tile->d % 5, count = tile->n - at - tile->d % 3, step = tile->d + 1;
    fill(values, LENGTH(values), -3, 3);
    for (int i = 0; i < LENGTH(values); i++)
        narrow[i] = (float)values[i];
    if (is_single)
        loops->copy_rows((const char *)narrow, step * sizeof(float), 1, count, at, tile);
    else
        loops->copy_rows((const char *)values, step * sizeof(double), 0, count, at, tile);
    for (int i = at; i < at + count; i++)
        for (int c = 0; c < tile->d; c++) {
            note("rows", rows[i * tile->width + c]), note("columns", columns[c * DMM_ROWS + i]);
            note("singles", singles[c * DMM_ROWS + i]);
        }
}

/* On small whole numbers floats are exact, so the order of the sums does not show. */
static void terms_in_floats(const dmm_gaussian_loops *loops, const dmm_tile *tile, int form)
{
    static float single_means[K * D], single_factors[K * D * D];
    for (int i = 0; i < LENGTH(singles); i++)
        singles[i] = (float)floor(draw(-3, 3));
    for (int i = 0; i < K * tile->d; i++)
        single_means[i] = (float)floor(draw(-2, 2));
    for (int i = 0; i < K * tile->d * tile->d; i++)
        single_factors[i] = (float)floor(draw(-2, 3));
    const dmm_gaussians model = {form, K, bases, NULL, NULL, NULL, single_means, single_factors};
    loops->log_terms(&model, tile, room, terms);
    for (int j = 0; j < K; j++)
        note_all("terms in floats", terms + j * DMM_ROWS, tile->n);
}

static void exercise(const dmm_gaussian_loops *loops)
{
    for (int d = 1; d <= D; d++) {
        const int n = DMM_STRIP * (1 + d % 4), width = (d + 7) / 8 * 8;
        const dmm_tile tile = {n, d, width, columns, rows, weights, singles};
        if (d >= DMM_LEAST_COPIED)
            copy(loops, &tile, 0), copy(loops, &tile, 1);
        memset(rows, 0, sizeof rows), memset(centre, 0, sizeof centre);
        for (int i = 0; i < n; i++)
            for (int c = 0; c < d; c++)
                rows[i * width + c] = columns[c * DMM_ROWS + i] = draw(-3, 3);
        fill(weights, n, 0, 2), fill(bases, K, -3, 0), fill(means, K * d, -1, 1);
        fill(centre, d, -1, 1);
        terms_in_floats(loops, &tile, DMM_OWN_TRIANGLES), terms_in_floats(loops, &tile, DMM_SCALES);
        for (int j = 0; j < K; j++)
            factorise(loops, d, factors + j * d * d);
        for (int form = DMM_OWN_TRIANGLES; form <= DMM_LINEAR; form++) {
            const dmm_gaussians model = {form, K, bases, means, factors, centre, NULL, NULL};
            loops->log_terms(&model, &tile, room, terms);
            note("soften", loops->soften(&tile, K, -70, terms, densities));
            note_all("densities", densities, n);
            for (int squares = DMM_NO_SQUARES; squares <= DMM_PRODUCTS; squares++)
                add_up(loops, &tile, squares);
            loops->log_terms(&model, &tile, room, terms);
            note("harden", loops->harden(&tile, K, terms, densities, labels));
            note_all("labels", labels, n);
            add_up(loops, &tile, DMM_PRODUCTS);
            if (form != DMM_LINEAR) {
                static double cells[DMM_ROWS], nearness[DMM_ROWS], logs[DMM_ROWS];
                double slopes[2] = {0}, *own = terms + DMM_ROWS;
                for (int i = 0; i < DMM_ROWS; i++)
                    cells[i] = 1 + i % tile.d;
                loops->log_terms(&model, &tile, room, terms);
                loops->student_terms(&tile, cells, 8, model.bases[1], 0.5, own, nearness, logs);
                note_all("student", own, n);
                note_all("nearness", nearness, n);
                loops->student_shares(&tile, cells, 8, nearness, logs, own, slopes);
                note_all("student shares", own, n);
                note_all("slopes", slopes, 2);
            }
        }
    }
}

CHECK(dmm_gaussian_loops, exercise)
