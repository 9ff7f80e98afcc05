/* Loops that sort a block of finite samples into values and bins. */

static int64_t tally(const double *x, const double *w, int64_t n, double value, double *weight)
{
    bits matches = {0};
    vec weights = splat(0.0);
    int64_t i = 0, count = 0;
    for (; i + LANES <= n; i += LANES) {
        bits equal = MASK(load(x + i) == value);
        matches -= equal;
        if (w)
            weights += keep(equal, load(w + i));
    }
    int64_t counts[LANES];
    memcpy(counts, &matches, sizeof matches);
    for (int j = 0; j < LANES; j++)
        count += counts[j];
    double sum = total(weights);
    for (; i < n; i++) {
        count += x[i] == value;
        sum += w && x[i] == value ? w[i] : 0.0;
    }
    *weight = w ? sum : (double)count;
    return count;
}

static int all_whole(const double *x, int64_t n)
{
    bits broken = {0};
    int64_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        vec value = load(x + i), size = lesser(greater(value, -value), splat(0x1p52));
        broken |= MASK((size + 0x1p52) - 0x1p52 != size);
    }
    for (; i < n; i++)
        if (x[i] != floor(x[i]))
            return 0;
    return total(keep(broken, splat(1.0))) == 0;
}

/* Samples whose slots are computed at once; they stay in the first-level cache. */
#define BATCH 256
/* Counting leaves memory idle, so it fetches the block that the power sums will read next. */
#define NEXT_BLOCK_BYTES (8 * DMM_BLOCK)

/* x, or its last few values padded to a whole batch. */
INLINE const double *whole_batch(const double *x, int64_t n, double *spare)
{
    if (n >= BATCH)
        return x;
    for (int i = 0; i < BATCH; i++)
        spare[i] = x[i < n ? i : 0];
    return spare;
}

/* floor(x / width), where that is under 2^51 in size. The comparison is made on x itself because
 * the quotient may underflow to -0. */
INLINE vec grid_index(vec x, double width, double inverse)
{
    vec nearest = (x * inverse + ROUNDER) - ROUNDER;
    return nearest - keep(MASK(nearest * width > x), splat(1.0));
}

/* Slots are found this many samples ahead of their use, so the vector units work while the counts
 * are added. */
#define AHEAD 32

/* Writes the slots of 8 samples. */
INLINE void find_slots(const dmm_window window, double inverse, const double *batch,
                       uint64_t *slots, const int linear, const int geometric)
{
    const bits first = to_bits(splat(ROUNDER + window.first));
    UNROLL for (int i = 0; i < 8; i += LANES) {
        /* A true comparison has all bits set, so adding it takes 1 away. */
        vec x = load(batch + i), nearest = x * inverse + ROUNDER;
        bits index = to_bits(nearest) - first + MASK((nearest - ROUNDER) * window.width > x);
        bits start = (bits){0} + 1;
        if (geometric) {
            bits size = to_bits(x) & (UINT64_MAX >> 1), negative = MASK(x < 0.0);
            bits pattern = ((size + negative) >> window.dropped_bits) - window.first_pattern;
            bits small = linear ? MASK(from_bits(size) < window.crossover) : ~(bits){0};
            index = to_bits(choose(small, from_bits(pattern + pattern - negative), from_bits(index)));
            start += small & DMM_WINDOW;
        }
        bits slot = (start + index) & MASK(index >> DMM_WINDOW_BITS == 0);
        memcpy(slots + i, &slot, sizeof slot);
    }
}

/* Counts the first `size` of a whole batch. Returns whether any fell outside the window. */
INLINE int count_batch(const dmm_window window, const double *batch, const double *w, int size,
                       uint64_t *slots, const int linear, const int geometric)
{
    const double inverse = linear ? 1.0 / window.width : 0.0;
    int i, ahead = w || size < BATCH ? BATCH : AHEAD;
    for (i = 0; i < ahead; i += 8)
        find_slots(window, inverse, batch + i, slots + i, linear, geometric);
    if (w) {
        for (window.weights[0] = 0, i = 0; i < size; i++)
            window.weights[slots[i]] += w[i];
        return window.weights[0] > 0;
    }
    for (window.counts[0] = 0, i = 0; i + 8 <= size; i += 8, ahead += 8) {
        PREFETCH((uintptr_t)(batch + i) + NEXT_BLOCK_BYTES);
        if (ahead < BATCH)
            find_slots(window, inverse, batch + ahead, slots + ahead, linear, geometric);
        UNROLL for (int j = 0; j < 8; j++)
            window.counts[slots[i + j]]++;
    }
    for (; i < size; i++)
        window.counts[slots[i]]++;
    return window.counts[0] > 0;
}

static int64_t count_dense(const dmm_window *window, const double *x, const double *w, int64_t n,
                           double *missed, double *missed_weights)
{
    double spare[BATCH];
    _Alignas(64) uint64_t slots[BATCH];
    int64_t misses = 0;
    for (int64_t start = 0; start < n; start += BATCH) {
        const double *batch = whole_batch(x + start, n - start, spare);
        const double *weights = w ? w + start : NULL;
        const int size = n - start < BATCH ? (int)(n - start) : BATCH;
        int outside;
        if (!window->crossover)
            outside = count_batch(*window, batch, weights, size, slots, 1, 0);
        else if (!window->width)
            outside = count_batch(*window, batch, weights, size, slots, 0, 1);
        else
            outside = count_batch(*window, batch, weights, size, slots, 1, 1);
        for (int i = 0; outside && i < size; i++) {
            missed[misses] = batch[i];
            if (w)
                missed_weights[misses] = weights[i];
            misses += slots[i] == 0;
        }
    }
    return misses;
}

/* Writes the keys of 8 edges, and where in the table to look for them first. */
INLINE void hash_edges(const double *edges, int table_bits, uint64_t *keys, uint64_t *slots)
{
    UNROLL for (int i = 0; i < 8; i += LANES) {
        /* Adding zero turns -0 into 0. */
        bits key = to_bits(load(edges + i) + 0.0);
        bits slot = ((key ^ (key >> 32)) * 0x9E3779B97F4A7C15u) >> (64 - table_bits);
        memcpy(keys + i, &key, sizeof key);
        memcpy(slots + i, &slot, sizeof slot);
    }
}

/* The entry of a key, which is made if need be. */
INLINE dmm_bin *find_entry(dmm_bin *table, int table_bits, uint64_t key, uint64_t slot,
                           int64_t *added)
{
    while (UNLIKELY(memcmp(&table[slot].edge, &key, 8))) {
        if (table[slot].edge == table[slot].edge) {
            slot = (slot + 1) & (((uint64_t)1 << table_bits) - 1);
            continue;
        }
        memcpy(&table[slot].edge, &key, 8);
        table[slot].count = 0;
        ++*added;
    }
    return table + slot;
}

static int64_t count_sparse(dmm_bin *table, int table_bits, const double *edges, const double *w,
                            int64_t n)
{
    double spare[BATCH];
    _Alignas(64) uint64_t keys[BATCH], slots[BATCH];
    int64_t added = 0;
    for (int64_t start = 0; start < n; start += BATCH) {
        const double *batch = whole_batch(edges + start, n - start, spare);
        const int size = n - start < BATCH ? (int)(n - start) : BATCH;
        int i, ahead = w || size < BATCH ? BATCH : AHEAD;
        for (i = 0; i < ahead; i += 8)
            hash_edges(batch + i, table_bits, keys + i, slots + i);
        for (i = 0; !w && i + 8 <= size; i += 8, ahead += 8) {
            PREFETCH((uintptr_t)(batch + i) + NEXT_BLOCK_BYTES);
            if (ahead < BATCH)
                hash_edges(batch + ahead, table_bits, keys + ahead, slots + ahead);
            UNROLL for (int j = 0; j < 8; j++)
                find_entry(table, table_bits, keys[i + j], slots[i + j], &added)->count += 1;
        }
        for (; i < size; i++)
            find_entry(table, table_bits, keys[i], slots[i], &added)->count += w ? w[start + i] : 1;
    }
    return added;
}

static int floor_to_grid(const double *x, int64_t n, double width, double *edges)
{
    const double inverse = 1.0 / width;
    vec largest = splat(0.0);
    double spare[LANES];
    for (int64_t i = 0; i < n; i += LANES) {
        const int size = n - i < LANES ? (int)(n - i) : LANES;
        for (int j = 0; size < LANES && j < LANES; j++)
            spare[j] = x[i + (j < size ? j : 0)];
        vec value = load(size < LANES ? spare : x + i);
        vec edge = grid_index(value, width, inverse) * width;
        largest = greater(largest, greater(value, -value));
        memcpy(edges + i, &edge, sizeof edge);
    }
    return total(keep(MASK(largest > 1e15 * width), splat(1.0))) == 0;
}
