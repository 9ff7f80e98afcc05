/* Rows into cells: 8 steps an octave of precision, and about an eighth of a standard error. */

INLINE vec magnitude(vec x) { return greater(x, -x); }
INLINE bits within(vec x, double low, double high) { return MASK(x >= low) & MASK(x <= high); }

INLINE bits is_count(vec x)
{
    bits whole = MASK((x + 0x1p52) - 0x1p52 == x) | MASK(x >= 0x1p52);
    return whole & within(x, 0, DMM_PRIOR_MOST_COUNTS);
}

static int widen(const int64_t *counts, int64_t n, double *out)
{
    bits seen = {0}, some;
    for (int64_t i = 0; i < n; i += LANES) {
        memcpy(&some, counts + i, sizeof some);
        seen |= some;
        store(out + i, from_bits(some | to_bits(splat(0x1p52))) - 0x1p52);
        PREFETCH((uintptr_t)(counts + i) + 8 * DMM_PRIOR_BLOCK);
    }
    return total(keep(MASK(seen >> 52 != 0), splat(1.0))) == 0;
}

/* m log(m / (m - d)) - d, without cancellation, given r = d / (2m - d) within 0.05 of zero. */
INLINE vec near_divergence(vec m, vec d, vec r)
{
    vec square = r * r, series = splat(2.0 / 11);
    UNROLL for (int odd = 9; odd > 1; odd -= 2)
        series = series * square + 2.0 / odd;
    return r * (d + m * square * series);
}

INLINE vec divergence_in_cell(vec m, vec d)
{
    return near_divergence(m, d, d / greater(m + m - d, splat(1e-300)));
}

INLINE vec log_near_one(vec v)
{
    vec square = v * v, series = splat(0.0);
    UNROLL for (int power = 9; power > 0; power -= 2)
        series = series * square + (1.0 / power - v * (1.0 / (power + 1)));
    return series * v;
}

/* m to a multiple of the power of two that is nearest an eighth of its standard error.
 * `column` numbers those multiples. */
INLINE vec round_estimate(vec m, vec variance, bits *column)
{
    const uint64_t one = (uint64_t)1 << 52;
    bits exponent = ((to_bits(variance * (2.0 / 64)) + one) >> 53) + 511;
    vec step = from_bits(exponent << 52), rounder = step * ROUNDER, shifted = m + rounder;
    *column = to_bits(shifted) + ((exponent & 3) << 8);
    return choose(MASK(magnitude(m) < step * 0x1p50), shifted - rounder, m);
}

INLINE bits scramble(vec x, vec noise)
{
    bits mixed = to_bits(x) ^ (to_bits(x) >> 31) ^ (to_bits(noise) >> 13) ^ (to_bits(noise) << 29);
    return (mixed ^ (mixed >> 37)) * 0x9E3779B97F4A7C15u >> 32;
}

INLINE bits is_valid(int kind, vec x, vec noise)
{
    bits valid = within(noise, DMM_PRIOR_SMALLEST, DMM_PRIOR_LARGEST);
    valid &= kind == DMM_GAUSSIAN ? MASK(magnitude(x) <= DMM_PRIOR_LARGEST) : is_count(x);
    return kind == DMM_BINOMIAL ? valid & is_count(noise) & MASK(x <= noise) : valid;
}

INLINE void place_exactly(int64_t n, dmm_places *out)
{
    for (int64_t i = 0; i < n; i += LANES) {
        vec x = load(out->m + i), noise = load(out->b + i), zero = splat(0.0);
        bits home = scramble(x, noise);
        memcpy(out->home + i, &home, sizeof home);
        store(out->m0 + i, x), store(out->b0 + i, noise), store(out->constant + i, zero);
        store(out->d + i, zero), store(out->u + i, zero), store(out->v + i, zero);
    }
}

INLINE void place_in_cells(int kind, const dmm_coarse *coarse, int64_t n, dmm_places *out)
{
    /* A level of precision keeps one bit of the mantissa, or three. */
    const int dropped = coarse ? 51 : 49;
    const dmm_coarse grid = coarse ? *coarse : (dmm_coarse){0};
    for (int64_t i = 0; i < n; i += LANES) {
        vec m = load(out->m + i), b = load(out->b + i);
        bits column, level = (to_bits(b) + ((uint64_t)1 << (dropped - 1))) >> dropped;
        vec b0 = from_bits(level << dropped), inverse = 1.0 / b0, v = (b - b0) * inverse;
        vec variance = kind == DMM_GAUSSIAN ? splat(1.0) : kind == DMM_POISSON ? m : m * (1.0 - m);
        vec square = variance * inverse;
        if (coarse) {
            vec distance = greater(magnitude(m - grid.centre), splat(grid.radius));
            vec steps = (8 * grid.relative) * (kind == DMM_GAUSSIAN ? distance : variance);
            square = greater(16.0 * square, steps * steps);
        }
        vec m0 = round_estimate(m, square, &column), d = m - m0;
        bits home = column + (level << 10) + (level << 4) + level;
        memcpy(out->home + i, &home, sizeof home);
        store(out->m0 + i, m0), store(out->b0 + i, b0);
        store(out->d + i, d), store(out->u + i, d + d * v), store(out->v + i, v);
    }
    if (coarse) {
        memset(out->constant, 0, sizeof out->constant);
        return;
    }
    for (int64_t i = 0; i < n; i += LANES) {
        vec m = load(out->m + i), b = load(out->b + i), d = load(out->d + i);
        vec constant = kind == DMM_GAUSSIAN ? 0.5 * (log_near_one(load(out->v + i)) - b * d * d)
                                            : -b * divergence_in_cell(m, d);
        if (kind == DMM_BINOMIAL)
            constant -= b * divergence_in_cell(1.0 - m, -d);
        store(out->constant + i, constant);
    }
}

/* In several loops: one chain of divisions and series would be too long to overlap the next. */
INLINE int place_kind(int kind, int exact, const dmm_coarse *coarse, const double *xs,
                      const double *noises, int64_t n, dmm_places *out)
{
    const int estimates = coarse && coarse->estimates, as_given = exact || estimates;
    bits bad = {0};
    for (int64_t i = 0; i < n; i += LANES) {
        vec x = load(xs + i) + 0.0, noise = load(noises + i);
        bad |= ~is_valid(kind, x, noise);
        store(out->m + i, as_given || kind == DMM_GAUSSIAN ? x : x / noise);
        store(out->b + i, as_given || kind != DMM_GAUSSIAN ? noise : 1.0 / (noise * noise));
        PREFETCH((uintptr_t)(xs + i) + sizeof out->m);
        PREFETCH((uintptr_t)(noises + i) + sizeof out->m);
    }
    if (exact)
        place_exactly(n, out);
    else if (coarse)
        place_in_cells(kind, coarse, n, out);
    else
        place_in_cells(kind, NULL, n, out);
    return estimates || total(keep(bad, splat(1.0))) == 0;
}

static int place(int kind, int exact, const dmm_coarse *coarse, const double *x,
                 const double *noise, int64_t n, dmm_places *out)
{
    return kind == DMM_GAUSSIAN  ? place_kind(DMM_GAUSSIAN, exact, coarse, x, noise, n, out)
           : kind == DMM_POISSON ? place_kind(DMM_POISSON, exact, coarse, x, noise, n, out)
                                 : place_kind(DMM_BINOMIAL, exact, coarse, x, noise, n, out);
}

static dmm_cell *find_or_open(dmm_cell_table *table, uint64_t home, double m0, double b0)
{
    int32_t *slot = dmm_find_slot(table, home, m0, b0);
    if (*slot < 0) {
        *slot = (int32_t)table->size++;
        table->homes[*slot] = home;
        table->cells[*slot] = (dmm_cell){m0, b0, {0}, {-INFINITY, -INFINITY, -INFINITY, -INFINITY}};
    }
    return table->cells + *slot;
}

#if defined(X86) && LANES >= 4
/* A cell is four vectors. Lane i of PICK is from `yes` if bit i is set. */
#define PICK(no, yes, lanes) _mm256_blend_pd(no, yes, lanes)
INLINE void add_row(dmm_cell *cell, double weight, const dmm_places *rows, int64_t i)
{
    double *at = (double *)cell;
    const __m256d w = _mm256_set1_pd(weight), one = _mm256_set1_pd(1);
    const __m256d d = _mm256_set1_pd(rows->d[i]), u = _mm256_set1_pd(rows->u[i]);
    const __m256d v = _mm256_set1_pd(rows->v[i]);
    const __m256d uvuv = PICK(u, v, 10), weighted = w * uvuv;
    const __m128d first = _mm256_castpd256_pd128(w * PICK(one, u * v, 2));
    _mm_storeu_pd(at + 2, _mm_loadu_pd(at + 2) + first);
    _mm256_storeu_pd(at + 4, _mm256_loadu_pd(at + 4) + weighted * PICK(one, uvuv, 12));
    _mm256_storeu_pd(at + 8, _mm256_loadu_pd(at + 8) + weighted * uvuv * PICK(u, v, 6));
    const __m256d extent = PICK(d, v, 10) * (__m256d){1, 1, -1, -1};
    _mm256_storeu_pd(at + 12, _mm256_max_pd(_mm256_loadu_pd(at + 12), extent));
}
#else
INLINE void add_row(dmm_cell *cell, double w, const dmm_places *rows, int64_t i)
{
    const double d = rows->d[i], u = rows->u[i], v = rows->v[i];
    const double wu = w * u, wuu = wu * u, wv = w * v, wvv = wv * v;
    const double sums[10] = {w, wu * v, wu, wv, wuu, wvv, wuu * u, wvv * v, wuu * v, wvv * u};
    const double extent[4] = {d, v, -d, -v};
    UNROLL for (int j = 0; j < 10; j++)
        cell->sums[j] += sums[j];
    UNROLL for (int j = 0; j < 4; j++)
        cell->extent[j] = extent[j] > cell->extent[j] ? extent[j] : cell->extent[j];
}
#endif

INLINE double sum_constants(const double *constants, const double *w, int64_t n)
{
    vec sums = splat(0.0);
    int64_t i = 0;
    for (; i + LANES <= n; i += LANES)
        sums += w ? load(w + i) * load(constants + i) : load(constants + i);
    double sum = total(sums);
    for (; i < n; i++)
        sum += w ? w[i] * constants[i] : constants[i];
    return sum;
}

INLINE double pool_rows(const dmm_places *rows, const double *w, int64_t n, dmm_cell_table *table)
{
    const int32_t *slots = table->slots;
    const uint64_t mask = table->mask;
    dmm_cell *cells = table->cells;
    /* Guess every cell first, so that the fetches overlap. */
    dmm_cell *guesses[DMM_PRIOR_BLOCK];
    for (int64_t i = 0; i < n; i++) {
        guesses[i] = cells + slots[rows->home[i] & mask];
        PREFETCH(guesses[i]), PREFETCH(guesses[i]->extent);
    }
    for (int64_t i = 0; i < n; i++) {
        dmm_cell *cell = guesses[i];
        if (UNLIKELY(memcmp(&cell->m0, rows->m0 + i, 8) || memcmp(&cell->b0, rows->b0 + i, 8)))
            cell = find_or_open(table, rows->home[i], rows->m0[i], rows->b0[i]);
        add_row(cell, w ? w[i] : 1, rows, i);
    }
    return sum_constants(rows->constant, w, n);
}

static double pool(const dmm_places *rows, const double *w, int64_t n, dmm_cell_table *table)
{
    return w ? pool_rows(rows, w, n, table) : pool_rows(rows, NULL, n, table);
}
