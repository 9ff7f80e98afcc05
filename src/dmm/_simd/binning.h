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

/* A hash table, as count_sparse sees it. */
typedef struct {
    dmm_bin *entries;
    int bits;
    /* Unless 0, a power of two that times an edge gives its first place. Edges on a grid then lie
     * side by side in the cache, and never collide. */
    double density;
    int64_t added;
} hash_table;

/* Of one key or a vector of them. */
#define SCRAMBLED(key) (((key) ^ ((key) >> 32)) * 0x9E3779B97F4A7C15u)

/* Writes the keys of 8 edges, and at which byte of the table to look for them first. */
INLINE void hash_edges(hash_table table, const double *edges, uint64_t *keys, uint64_t *places)
{
    const uint64_t last = ((uint64_t)1 << table.bits) - 1;
    UNROLL for (int i = 0; i < 8; i += LANES) {
        /* Adding zero turns -0 into 0. */
        vec edge = load(edges + i) + 0.0;
        bits key = to_bits(edge), place = to_bits(edge * table.density + ROUNDER) & last;
        if (!table.density)
            place = SCRAMBLED(key) >> (64 - table.bits);
        place *= sizeof(dmm_bin);
        memcpy(keys + i, &key, sizeof key);
        memcpy(places + i, &place, sizeof place);
    }
}

/* The entry of a key, from `entry` on; it is made if need be. Each key has a step of its own, so
 * that neighbours which share a first place part at once. */
static dmm_bin *probe(hash_table *table, uint64_t key, dmm_bin *entry)
{
    const uint64_t last = ((uint64_t)1 << table->bits) - 1;
    const uint64_t step = SCRAMBLED(SCRAMBLED(key)) >> 32 | 1;
    while (memcmp(&entry->edge, &key, 8) && entry->edge == entry->edge)
        entry = table->entries + ((entry - table->entries + step) & last);
    if (entry->edge != entry->edge) {
        memcpy(&entry->edge, &key, 8);
        entry->count = 0;
        table->added++;
    }
    return entry;
}

INLINE dmm_bin *find_entry(hash_table *table, dmm_bin *entries, uint64_t key, uint64_t place)
{
    dmm_bin *entry = (dmm_bin *)((char *)entries + place);
    return UNLIKELY(memcmp(&entry->edge, &key, 8)) ? probe(table, key, entry) : entry;
}

/* One more entry follows the table; its edge is the density. */
static int64_t count_sparse(dmm_bin *entries, int table_bits, const double *edges, const double *w,
                            int64_t n)
{
    const hash_table fixed = {entries, table_bits, entries[(int64_t)1 << table_bits].edge, 0};
    hash_table table = fixed;
    double spare[BATCH];
    _Alignas(64) uint64_t keys[BATCH], places[BATCH];
    for (int64_t start = 0; start < n; start += BATCH) {
        const double *batch = whole_batch(edges + start, n - start, spare);
        const int size = n - start < BATCH ? (int)(n - start) : BATCH;
        int i, ahead = w || size < BATCH ? BATCH : AHEAD;
        for (i = 0; i < ahead; i += 8)
            hash_edges(fixed, batch + i, keys + i, places + i);
        for (i = 0; !w && i + 8 <= size; i += 8, ahead += 8) {
            PREFETCH((uintptr_t)(batch + i) + NEXT_BLOCK_BYTES);
            if (ahead < BATCH)
                hash_edges(fixed, batch + ahead, keys + ahead, places + ahead);
            UNROLL for (int j = 0; j < 8; j++)
                find_entry(&table, entries, keys[i + j], places[i + j])->count += 1;
        }
        for (; i < size; i++)
            find_entry(&table, entries, keys[i], places[i])->count += w ? w[start + i] : 1;
    }
    return table.added;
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
