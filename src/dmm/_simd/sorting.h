/* A bitonic sorting network. It has no branch to mispredict, so it takes the same few cycles a
 * value on any data. A value's rank is lane * rows + row, so most steps compare whole vectors. */

INLINE void exchange(vec *low, vec *high)
{
    vec least = lesser(*low, *high);
    *high = greater(*high, *low);
    *low = least;
}

/* Lane j receives lane j ^ flip. */
INLINE vec swap_lanes(vec v, const int flip)
{
#if LANES > 1 && !defined(__clang__)
    bits from;
    UNROLL for (int j = 0; j < LANES; j++)
        from[j] = j ^ flip;
    return __builtin_shuffle(v, from);
#else
    double lanes[LANES];
    UNROLL for (int j = 0; j < LANES; j++)
        lanes[j] = lane(v, j ^ flip);
    return load(lanes);
#endif
}

INLINE bits lanes_with(const int bit)
{
    double lanes[LANES];
    UNROLL for (int j = 0; j < LANES; j++)
        lanes[j] = j & bit;
    return MASK(load(lanes) > 0.0);
}

/* Orders each group of `count` vectors that halves have already separated. */
INLINE void clean_registers(vec *v, const int count)
{
    UNROLL for (int gap = count / 2; gap > 0; gap /= 2)
        UNROLL for (int j = 0; j < count; j++)
            if (!(j & gap))
                exchange(&v[j], &v[j + gap]);
}

/* The steps that compare rows from span / 2 down to span / count apart, in registers. */
INLINE void clean_rows(double *x, int64_t rows, int64_t span, const int count)
{
    const int64_t gap = span / count * LANES;
    for (double *group = x; group < x + rows * LANES; group += span * LANES)
        for (double *row = group; row < group + gap; row += LANES) {
            vec v[8];
            UNROLL for (int j = 0; j < count; j++)
                v[j] = load(row + j * gap);
            clean_registers(v, count);
            UNROLL for (int j = 0; j < count; j++)
                store(row + j * gap, v[j]);
        }
}

static void finish_merge(double *x, int64_t rows, int64_t span)
{
    for (; span >= 8; span /= 8)
        clean_rows(x, rows, span, 8);
    if (span == 4)
        clean_rows(x, rows, span, 4);
    else if (span == 2)
        clean_rows(x, rows, span, 2);
}

static void sort_eights(double *x, int64_t rows)
{
    for (double *group = x; group < x + rows * LANES; group += 8 * LANES) {
        vec v[8];
        UNROLL for (int j = 0; j < 8; j++)
            v[j] = load(group + j * LANES);
        UNROLL for (int span = 2; span <= 8; span *= 2)
            UNROLL for (int first = 0; first < 8; first += span) {
                UNROLL for (int j = 0; j < span / 2; j++)
                    exchange(&v[first + j], &v[first + span - 1 - j]);
                clean_registers(v + first, span / 2);
                clean_registers(v + first + span / 2, span / 2);
            }
        UNROLL for (int j = 0; j < 8; j++)
            store(group + j * LANES, v[j]);
    }
}

/* Merges sorted runs of span / 2 rows, within each lane. */
static void merge_rows(double *x, int64_t rows, int64_t span)
{
    const int64_t gap = span / 8 * LANES;
    for (double *group = x; group < x + rows * LANES; group += span * LANES)
        for (int64_t at = 0; at < gap; at += LANES) {
            double *low = group + at, *high = group + 5 * gap - LANES - at;
            vec v[8];
            UNROLL for (int j = 0; j < 4; j++)
                v[j] = load(low + j * gap), v[4 + j] = load(high + j * gap);
            UNROLL for (int j = 0; j < 4; j++)
                exchange(&v[j], &v[7 - j]);
            clean_registers(v, 4);
            clean_registers(v + 4, 4);
            UNROLL for (int j = 0; j < 4; j++)
                store(low + j * gap, v[j]), store(high + j * gap, v[4 + j]);
        }
    finish_merge(x, rows, span / 8);
}

INLINE vec clean_lanes(vec v, const int span)
{
    UNROLL for (int gap = span / 2; gap > 0; gap /= 2) {
        vec other = swap_lanes(v, gap);
        v = choose(lanes_with(gap), greater(v, other), lesser(v, other));
    }
    return v;
}

/* Merges sorted runs of span / 2 whole lanes. */
INLINE void merge_lanes(double *x, int64_t rows, const int span)
{
    const bits upper = lanes_with(span / 2);
    for (double *a = x, *b = x + (rows - 1) * LANES; a < b; a += LANES, b -= LANES) {
        vec low = load(a), high = swap_lanes(load(b), span - 1);
        exchange(&low, &high);
        store(a, clean_lanes(choose(upper, high, low), span / 2));
        store(b, clean_lanes(swap_lanes(choose(upper, low, high), span - 1), span / 2));
    }
    finish_merge(x, rows, rows);
}

static void sort(double *x, int64_t n, double *out)
{
    const int64_t rows = n / LANES;
    sort_eights(x, rows);
    for (int64_t span = 16; span <= rows; span *= 2)
        merge_rows(x, rows, span);
    if (LANES >= 2)
        merge_lanes(x, rows, LANES >= 2 ? 2 : 1);
    if (LANES >= 4)
        merge_lanes(x, rows, LANES >= 4 ? 4 : 1);
    if (LANES >= 8)
        merge_lanes(x, rows, LANES >= 8 ? 8 : 1);
    for (int j = 0; j < LANES; j++)
        for (int64_t row = 0; row < rows; row += 8)
            UNROLL for (int i = 0; i < 8; i++)
                out[j * rows + row + i] = x[(row + i) * LANES + j];
}
