/* Rows into cells: 16 steps an octave of precision, and about an eighth of a standard error. */

INLINE vec magnitude(vec x) { return greater(x, -x); }
INLINE bits within(vec x, double low, double high) { return MASK(x >= low) & MASK(x <= high); }

INLINE bits is_count(vec x)
{
    bits whole = MASK((x + 0x1p52) - 0x1p52 == x) | MASK(x >= 0x1p52);
    return whole & within(x, 0, DMM_PRIOR_MOST_COUNTS);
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
    vec series = splat(-1.0 / 8);
    UNROLL for (int power = 7; power > 0; power--)
        series = series * v + (power % 2 ? 1.0 : -1.0) / power;
    return series * v;
}

/* m to a multiple of the power of two that is nearest an eighth of its standard error. */
INLINE vec round_estimate(vec m, vec variance)
{
    const uint64_t one = (uint64_t)1 << 52;
    vec step = from_bits((((to_bits(variance * (2.0 / 64)) + one) >> 53) + 511) << 52);
    vec rounder = step * ROUNDER;
    return choose(MASK(magnitude(m) < step * 0x1p50), (m + rounder) - rounder, m);
}

INLINE int place_kind(int kind, int exact, const double *xs, const double *noises, int64_t n,
                      dmm_places *out)
{
    bits bad = {0};
    for (int64_t i = 0; i < n; i += LANES) {
        vec x = load(xs + i) + 0.0, noise = load(noises + i);
        bits valid = within(noise, DMM_PRIOR_SMALLEST, DMM_PRIOR_LARGEST);
        valid &= kind == DMM_GAUSSIAN ? MASK(magnitude(x) <= DMM_PRIOR_LARGEST) : is_count(x);
        if (kind == DMM_BINOMIAL)
            valid &= is_count(noise) & MASK(x <= noise);
        bad |= ~valid;

        vec m0 = x, b0 = noise, d = splat(0.0), v = d, constant = d;
        if (!exact) {
            vec m = kind == DMM_GAUSSIAN ? x : x / noise;
            vec b = kind == DMM_GAUSSIAN ? 1.0 / (noise * noise) : noise;
            b0 = from_bits((to_bits(b) + ((uint64_t)1 << 47)) >> 48 << 48);
            vec inverse = 1.0 / b0;
            vec variance = kind == DMM_GAUSSIAN ? splat(1.0) : kind == DMM_POISSON ? m : m * (1.0 - m);
            m0 = round_estimate(m, variance * inverse);
            d = m - m0, v = (b - b0) * inverse;
            if (kind == DMM_GAUSSIAN)
                constant = 0.5 * (log_near_one(v) - b * d * d);
            else
                constant = -b * divergence_in_cell(m, d);
            if (kind == DMM_BINOMIAL)
                constant -= b * divergence_in_cell(1.0 - m, -d);
        }
        bits hash = to_bits(m0) ^ (to_bits(m0) >> 31) ^ (to_bits(b0) >> 13) ^ (to_bits(b0) << 29);
        hash = (hash ^ (hash >> 37)) * 0x9E3779B97F4A7C15u;
        memcpy(out->hash + i, &hash, sizeof hash);
        store(out->m0 + i, m0), store(out->b0 + i, b0), store(out->d + i, d), store(out->v + i, v);
        store(out->constant + i, constant);
    }
    return total(keep(bad, splat(1.0))) == 0;
}

static int place(int kind, int exact, const double *x, const double *noise, int64_t n,
                 dmm_places *out)
{
    return kind == DMM_GAUSSIAN  ? place_kind(DMM_GAUSSIAN, exact, x, noise, n, out)
           : kind == DMM_POISSON ? place_kind(DMM_POISSON, exact, x, noise, n, out)
                                 : place_kind(DMM_BINOMIAL, exact, x, noise, n, out);
}

static double pool(const dmm_places *rows, const double *weights, const int32_t *index, int64_t n,
                   dmm_cell *cells)
{
    double constant = 0;
    for (int64_t i = 0; i < n; i++) {
        dmm_cell *cell = cells + index[i];
        const double w = weights ? weights[i] : 1, d = rows->d[i], v = rows->v[i], u = d + d * v;
        const double wu = w * u, wuu = wu * u, wv = w * v, wvv = wv * v;
        const double sums[10] = {w, wu, wuu, wuu * u, wv, wu * v, wuu * v, wvv, wvv * u, wvv * v};
        const double extent[4] = {d, v, -d, -v};
        UNROLL for (int j = 0; j < 10; j++)
            cell->sums[j] += sums[j];
        UNROLL for (int j = 0; j < 4; j++)
            cell->extent[j] = extent[j] > cell->extent[j] ? extent[j] : cell->extent[j];
        constant += w * rows->constant[i];
    }
    return constant;
}
