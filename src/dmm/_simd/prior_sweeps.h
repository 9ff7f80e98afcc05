/* One tile of cells against a run of atoms.
 *
 * A row that lies at (u, v) from its cell's centre has the centre's log-likelihood plus u s + v t,
 * where s and t depend on the atom alone. _prior/tilt.py turns that into a bound. */

enum { PEAK, DENSITY, GRADIENT, TERMS, MOMENTS, BRACKET, ROUGHNESS };

#define FIELD(name) load(table + (name) * stride)

/* Gauss-Hermite, exact to degree 9. */
#define NODES 5
static const double NODE[NODES] = {0, 1.355626179974266, -1.355626179974266, 2.8569700138728056,
                                   -2.8569700138728056};
static const double NODE_WEIGHT[NODES] = {8.0 / 15, 0.2220759220056126, 0.2220759220056126,
                                          0.011257411327720691, 0.011257411327720691};

typedef struct {
    vec log_term, s, t;
    vec spread; /* of s, under a scale's own posterior */
} pair;

INLINE vec square_root(vec x)
{
#ifdef X86
    return X86(sqrt_pd)(x);
#else
    double roots[LANES];
    for (int i = 0; i < LANES; i++)
        roots[i] = sqrt(lane(x, i));
    return load(roots);
#endif
}

/* At least exp(y), for y from 0 to 600: the chord between two powers of two. */
INLINE vec above_exp(vec y)
{
    vec fixed = lesser(y, splat(600.0)) * (1 / LN2) + (1023 + 0x1p32 + 0x1p-20);
    return from_bits(to_bits(fixed) << 32);
}

/* m log(m / at) - d, where d = m - at. */
INLINE vec divergence(vec m, vec d, vec log_ratio, int huge)
{
    vec plain = -m * log_ratio - d;
    if (!huge)
        return plain;
    vec r = d / greater(m + m - d, splat(1e-300));
    return choose(MASK(magnitude(r) < 0.05), near_divergence(m, d, r), plain);
}

INLINE pair meet(int kind, int huge, const double *table, int64_t stride, const dmm_atom *atom)
{
    const vec m = FIELD(DMM_M), b = FIELD(DMM_B), root = FIELD(DMM_ROOT), d = m - atom->at;
    pair p = {0};
    if (kind == DMM_SCALES) {
        vec ratio = lesser(b * (atom->at * atom->at), splat(1e300)), shrink = 1.0 / (1.0 + ratio);
        p.s = -m * root * shrink, p.spread = square_root(ratio * shrink);
        p.log_term = 0.5 * (p.s * m * root - log_of_large(1.0 + ratio));
        return p;
    }
    vec natural = -d, loss = 0.5 * d * d;
    if (kind != DMM_GAUSSIAN) {
        natural = atom->log_at - FIELD(DMM_LOG_M);
        loss = divergence(m, d, natural, huge);
    }
    if (kind == DMM_BINOMIAL) {
        vec rest = atom->log_rest - FIELD(DMM_LOG_REST);
        natural -= rest, loss += divergence(1.0 - m, -d, rest, huge);
    }
    p.s = root * natural, p.log_term = p.t = b * (atom->lift - loss);
    return p;
}

/* The cubic series of the mean of exp(u s + v t) over a cell, and what it may be off by. */
typedef struct {
    vec cubic, above, below;
} series;

INLINE series expand(const double *table, int64_t stride, vec s, vec t)
{
#define C(i) FIELD(DMM_SERIES + i)
    s -= FIELD(DMM_MEAN_S), t -= FIELD(DMM_MEAN_T);
    vec ss = s * s, tt = t * t;
    vec most = magnitude(s) * FIELD(DMM_U_MAX) + magnitude(t) * FIELD(DMM_V_MAX);
    vec second = greater(C(3) * ss + C(4) * s * t + C(5) * tt, splat(0.0));
    vec odd = s * (C(1) + C(6) * ss + C(8) * tt) + t * (C(2) + C(7) * ss + C(9) * tt);
    vec grown = second * above_exp(most);
    return (series){C(0) + odd + second, grown * (most * most * (1.0 / 12)),
                    grown * FIELD(DMM_Q_MAX)};
#undef C
}

INLINE vec from_above(series mean, double margin)
{
    return lesser(mean.cubic + margin * mean.above, splat(1e300));
}

INLINE vec pooling_factor(int kind, const double *table, int64_t stride, pair p)
{
    if (kind != DMM_SCALES)
        return from_above(expand(table, stride, p.s, p.t), 1);
    /* The rule is exact but for the remainder's exponential, which the margin covers. */
    vec sum = splat(0.0);
    for (int node = 0; node < NODES; node++) {
        vec s = p.s + p.spread * NODE[node];
        sum += NODE_WEIGHT[node] * from_above(expand(table, stride, s, -0.5 * s * s), 2);
    }
    return sum;
}

INLINE vec least_factor(const double *table, int64_t stride, pair p)
{
    const series mean = expand(table, stride, p.s, p.t);
    return greater(mean.cubic - mean.below, splat(0.0));
}

INLINE vec scaled(vec term, vec factor)
{
    return keep(MASK(term > 0), lesser(term * factor, splat(1e131)));
}

/* In the natural parameter, a row's likelihood h has h'''' <= (a^4 + 3 c^2 + 2 c) h, where a is the
 * slope of log h and c is b times the variance. Gaussian noise does without the last term. */
INLINE vec fourth_derivative(int kind, const double *table, int64_t stride, const dmm_atom *atom)
{
    const double span = atom->span, top = atom->high * (kind == DMM_BINOMIAL ? 1 - atom->low : 1);
    const vec m = FIELD(DMM_M), b = FIELD(DMM_B) * (1.0 + FIELD(DMM_V_MAX));
    const vec distance = greater(m - atom->low, atom->high - m);
    const vec a = (b * distance + FIELD(DMM_ROOT) * FIELD(DMM_U_MAX)) * span;
    const vec c = b * span * (kind == DMM_GAUSSIAN ? span : span * top);
    return (a * a) * (a * a) + c * (3.0 * c + (kind == DMM_GAUSSIAN ? 0 : 2 * span * span));
}

INLINE void add_moments(const double *table, int64_t stride, vec w, vec s, vec t, double *out,
                        int64_t out_stride)
{
    bits alive = MASK(w > 0);
    s = keep(alive, s - FIELD(DMM_MEAN_S)), t = keep(alive, t - FIELD(DMM_MEAN_T));
    const vec ws = w * s, wt = w * t, wss = ws * s, wtt = wt * t;
    const vec powers[10] = {w, ws, wt, wss, ws * t, wtt, wss * s, wss * t, wtt * s, wtt * t};
    UNROLL for (int i = 0; i < 10; i++)
        store(out + i * out_stride, load(out + i * out_stride) + powers[i]);
}

INLINE void sweep_kind(int task, int kind, const dmm_tile *tile, const dmm_atom *atoms, int64_t k,
                       double *out, int64_t out_stride)
{
    const int64_t stride = tile->stride;
    const int huge = tile->huge, pooled = tile->pooled && task != MOMENTS;
    for (int64_t j = 0; j < k; j++) {
        const dmm_atom atom = atoms[j];
        /* In two loops: one chain of steps would be too long to overlap the next. */
        pair pairs[DMM_PRIOR_TILE / LANES];
        vec centres[DMM_PRIOR_TILE / LANES], sum = splat(0.0), least = splat(0.0);
        for (int i = 0; i < DMM_PRIOR_TILE; i += LANES) {
            const double *table = tile->table + i;
            const pair p = pairs[i / LANES] = meet(kind, huge, table, stride, &atom);
            if (task == PEAK)
                store(out + i, greater(load(out + i), p.log_term + atom.log_weight));
            /* These limits keep the product of two terms finite and normal. */
            vec exponent = lesser((p.log_term + atom.log_weight) + FIELD(DMM_OFFSET), splat(300.0));
            centres[i / LANES] = exp_of_negative(exponent, -300.0);
        }
        for (int i = 0; task != PEAK && i < DMM_PRIOR_TILE; i += LANES) {
            const double *table = tile->table + i;
            const pair p = pairs[i / LANES];
            vec term = centres[i / LANES], lower = term;
            if (pooled) {
                lower = scaled(term, least_factor(table, stride, p));
                term = scaled(term, pooling_factor(kind, table, stride, p));
            }
            if (task == DENSITY)
                store(out + i, load(out + i) + term);
            else if (task == GRADIENT || task == BRACKET)
                sum += FIELD(DMM_SHARE) * term, least += FIELD(DMM_SHARE) * lower;
            else if (task == ROUGHNESS)
                sum += keep(MASK(FIELD(DMM_SHARE) * term > 0),
                            FIELD(DMM_SHARE) * term * fourth_derivative(kind, table, stride, &atom));
            else if (task == TERMS)
                store(out + j * out_stride + i, term);
            else if (kind != DMM_SCALES)
                add_moments(table, stride, term, p.s, p.t, out + i, out_stride);
            else
                for (int node = 0; node < NODES; node++) {
                    vec s = p.s + p.spread * NODE[node], w = term * NODE_WEIGHT[node];
                    add_moments(table, stride, w, s, -0.5 * s * s, out + i, out_stride);
                }
        }
        if (task == GRADIENT || task == ROUGHNESS)
            out[j] += total(sum);
        if (task == BRACKET)
            out[2 * j] += total(sum), out[2 * j + 1] += total(least);
    }
}

#define SWEEP(name, task)                                                                       \
    static void name(const dmm_tile *tile, const dmm_atom *atoms, int64_t k, double *out,       \
                     int64_t stride)                                                            \
    {                                                                                           \
        switch (tile->kind) {                                                                   \
        case DMM_GAUSSIAN: sweep_kind(task, DMM_GAUSSIAN, tile, atoms, k, out, stride); break;  \
        case DMM_POISSON: sweep_kind(task, DMM_POISSON, tile, atoms, k, out, stride); break;    \
        case DMM_BINOMIAL: sweep_kind(task, DMM_BINOMIAL, tile, atoms, k, out, stride); break;  \
        default: sweep_kind(task, DMM_SCALES, tile, atoms, k, out, stride);                     \
        }                                                                                       \
    }

SWEEP(peak, PEAK)
SWEEP(density, DENSITY)
SWEEP(gradient, GRADIENT)
SWEEP(terms, TERMS)
SWEEP(moments, MOMENTS)
SWEEP(bracket, BRACKET)
SWEEP(roughness, ROUGHNESS)
