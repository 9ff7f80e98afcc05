/* The marginal likelihood of rows under one conjugate kernel: a Gaussian, a gamma or a beta.
 *
 * A gamma or beta kernel acts as one more row, with an estimate `mean` and a precision c. By Bayes'
 * rule at the posterior mean, the log marginal is the log normaliser of the kernel, less that of
 * the posterior, less each row's precision times its divergence from that mean. Unlike a
 * difference of log gammas, this does not cancel for large counts. */

/* From here on, Stirling's series has twelve digits. */
#define STIRLING_FROM 8

/* Of a shape a: log a, the normaliser a log a - a - log gamma(a), digamma and trigamma. */
typedef struct {
    vec log, normaliser, digamma, trigamma;
} gammas;

INLINE gammas stirling(vec a)
{
    const vec log = log_of_positive(a), r = 1.0 / a, s = r * r;
    const vec error = 1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s * (1.0 / 1680 - s / 1188)));
    const vec slope = 1.0 / 12 - s * (1.0 / 120 - s * (1.0 / 252 - s * (1.0 / 240)));
    const vec bend = 1.0 / 6 - s * (1.0 / 30 - s * (1.0 / 42 - s * (1.0 / 30)));
    return (gammas){log, 0.5 * log - 0.9189385332046728 - r * error, log - 0.5 * r - s * slope,
                    r + s * (0.5 + r * bend)};
}

static gammas gammas_of(vec a)
{
    const bits small = MASK(a < STIRLING_FROM);
    if (total(keep(small, splat(1.0))) == 0)
        return stirling(a);
    /* gamma(a + n) = gamma(a) a (a + 1) ... (a + n - 1). The product and two derivatives: */
    const vec low = lesser(a, splat(STIRLING_FROM)), z = choose(small, a + STIRLING_FROM, a);
    vec product = low, first = splat(1.0), second = splat(0.0);
    UNROLL for (int i = 1; i < STIRLING_FROM; i++) {
        second = second * (low + (double)i) + 2.0 * first;
        first = first * (low + (double)i) + product;
        product *= low + (double)i;
    }
    const gammas far = stirling(z);
    const vec log = log_of_positive(a), inverse = 1.0 / product, ratio = first * inverse;
    const vec shift = a * log - z * far.log + STIRLING_FROM + log_of_positive(product);
    return (gammas){log, far.normaliser + keep(small, shift), far.digamma - keep(small, ratio),
                    far.trigamma + keep(small, ratio * ratio - second * inverse)};
}

/* The log marginal, and its derivatives in the location (l) and the log precision (p). */
typedef struct {
    vec value, l, p, ll, lp, pp;
} marginal;

INLINE marginal of_gaussian(vec m, vec b, double mean, double variance)
{
    const vec ratio = lesser(b * variance, splat(1e300)), rest = 1.0 / (1.0 + ratio);
    const vec share = ratio * rest, precision = b * rest, slope = (m - mean) * precision;
    const vec square = slope * (m - mean), p = 0.5 * share * (1.0 - square);
    return (marginal){-0.5 * (log_of_large(1.0 + ratio) + square), slope, p, -precision,
                      share * slope, -rest * p - 0.5 * share * share * square};
}

/* What one outcome, the events or the failures, adds to the log marginal. `excess` is m - mean. */
INLINE vec of_outcome(vec m, vec log_m, vec b, double mean, double c, vec excess, vec log_pooled,
                      vec log_c, gammas before, gammas after, int huge)
{
    const vec log_at = after.log - log_pooled, moved = excess / (b + c);
    return before.normaliser - after.normaliser
           - b * divergence(m, c * moved, log_at - log_m, huge)
           - c * divergence(splat(mean), -b * moved, log_at - (before.log - log_c), huge);
}

INLINE void marginals_kind(int kind, const dmm_tile *rows, int64_t n, double mean, double spread,
                           int derivatives, double *out, int64_t out_stride)
{
    const int64_t stride = rows->stride;
    const double c = spread, alpha = c * mean, beta = c * (1 - mean), v = alpha * (1 - mean);
    gammas a0 = {0}, b0 = {0}, c0 = {0};
    if (kind != DMM_GAUSSIAN)
        a0 = gammas_of(splat(alpha)), c0.log = log_of_positive(splat(c));
    if (kind == DMM_BINOMIAL)
        b0 = gammas_of(splat(beta)), c0 = gammas_of(splat(c));
    for (int64_t i = 0; i < n; i += LANES) {
        const double *table = rows->table + i;
        const vec m = FIELD(DMM_M), b = FIELD(DMM_B);
        marginal f;
        if (kind == DMM_GAUSSIAN) {
            f = of_gaussian(m, b, mean, spread);
        } else if (kind == DMM_POISSON) {
            const gammas a1 = gammas_of(alpha + b * m);
            const vec log_pooled = log_of_positive(b + c), share = b / (b + c);
            f.value = of_outcome(m, FIELD(DMM_LOG_M), b, mean, c, m - mean, log_pooled, c0.log, a0,
                                 a1, rows->huge);
            f.l = alpha * (a1.digamma - a0.digamma - (log_pooled - c0.log));
            f.p = f.l - c * share * (m - mean);
            f.ll = f.l + alpha * alpha * (a1.trigamma - a0.trigamma);
            f.lp = f.ll + alpha * share;
            f.pp = f.lp + share * (alpha - (alpha + b * m) * (c / (b + c)));
        } else {
            const gammas a1 = gammas_of(alpha + b * m), b1 = gammas_of(beta + b * (1.0 - m));
            const gammas c1 = gammas_of(b + c);
            const vec da = a1.digamma - a0.digamma, ta = a1.trigamma - a0.trigamma;
            const vec db = b1.digamma - b0.digamma, tb = b1.trigamma - b0.trigamma;
            f.value = of_outcome(m, FIELD(DMM_LOG_M), b, mean, c, m - mean, c1.log, c0.log, a0, a1,
                                 rows->huge)
                      + of_outcome(1.0 - m, FIELD(DMM_LOG_REST), b, 1 - mean, c, mean - m, c1.log,
                                   c0.log, b0, b1, rows->huge)
                      + (c1.normaliser - c0.normaliser);
            f.l = v * (da - db);
            f.p = alpha * da + beta * db - c * (c1.digamma - c0.digamma);
            f.ll = v * v * (ta + tb) + (1 - 2 * mean) * f.l;
            f.lp = f.l + v * (alpha * ta - beta * tb);
            f.pp = f.p + alpha * alpha * ta + beta * beta * tb - c * c * (c1.trigamma - c0.trigamma);
        }
        const vec fields[6] = {f.value, f.l, f.p, f.ll, f.lp, f.pp};
        store(out + i, f.value);
        UNROLL for (int j = 1; j < 6; j++)
            if (derivatives)
                store(out + j * out_stride + i, fields[j]);
    }
}

static void marginals(const dmm_tile *rows, int64_t n, double mean, double spread, int derivatives,
                      double *out, int64_t stride)
{
    switch (rows->kind) {
    case DMM_POISSON:
        marginals_kind(DMM_POISSON, rows, n, mean, spread, derivatives, out, stride);
        break;
    case DMM_BINOMIAL:
        marginals_kind(DMM_BINOMIAL, rows, n, mean, spread, derivatives, out, stride);
        break;
    default: marginals_kind(DMM_GAUSSIAN, rows, n, mean, spread, derivatives, out, stride);
    }
}

/* For LANES columns. Terms under exp(-300) become 0: their products would be subnormal. */
INLINE vec normalise_lanes(double *logs, int64_t k, int64_t stride)
{
    vec top = load(logs), sum = splat(0.0);
    for (int64_t j = 1; j < k; j++)
        top = greater(top, load(logs + j * stride));
    for (int64_t j = 0; j < k; j++) {
        const vec term = exp_of_negative(load(logs + j * stride) - top, -300.0);
        store(logs + j * stride, term), sum += term;
    }
    const vec inverse = 1.0 / sum;
    for (int64_t j = 0; j < k; j++)
        store(logs + j * stride, load(logs + j * stride) * inverse);
    return top + log_of_large(sum);
}

static void normalise(double *logs, int64_t k, int64_t n, double *log_totals, double *scratch)
{
    const int64_t whole = n - n % LANES;
    for (int64_t i = 0; i < whole; i += LANES)
        store(log_totals + i, normalise_lanes(logs + i, k, n));
    if (whole == n)
        return;
    for (int64_t j = 0; j < k; j++)
        for (int64_t i = 0; i < LANES; i++)
            scratch[j * LANES + i] = whole + i < n ? logs[j * n + whole + i] : 0;
    const vec rest = normalise_lanes(scratch, k, LANES);
    memcpy(log_totals + whole, &rest, (size_t)(n - whole) * sizeof(double));
    for (int64_t j = 0; j < k; j++)
        memcpy(logs + j * n + whole, scratch + j * LANES, (size_t)(n - whole) * sizeof(double));
}
