/* From the rows of a table to a tile, in square blocks that are transposed in registers. */

/* How far ahead the rows are fetched from memory. */
#define ROWS_AHEAD 16

/* Interleaves the first halves of two vectors, or the second. */
INLINE vec zip(vec a, vec b, const int half)
{
#if LANES > 1 && !defined(__clang__)
    bits from;
    UNROLL for (int i = 0; i < LANES; i++)
        from[i] = i % 2 * LANES + half * LANES / 2 + i / 2;
    return __builtin_shuffle(a, b, from);
#else
    double lanes[LANES];
    UNROLL for (int i = 0; i < LANES; i++)
        lanes[i] = lane(i % 2 ? b : a, half * LANES / 2 + i / 2);
    return load(lanes);
#endif
}

INLINE void transpose(vec block[LANES])
{
    UNROLL for (int round = 1; round < LANES; round *= 2) {
        vec zipped[LANES];
        UNROLL for (int a = 0; a < LANES; a++)
            zipped[a] = zip(block[a / 2], block[a / 2 + LANES / 2], a % 2);
        UNROLL for (int a = 0; a < LANES; a++)
            block[a] = zipped[a];
    }
}

static void copy_rows(const char *values, ptrdiff_t step, int is_single, int count, int at,
                      const dmm_tile *tile)
{
    const dmm_tile to = *tile;
    const size_t size = is_single ? sizeof(float) : sizeof(double);
    for (int next_row = 0; next_row < count; next_row += LANES)
        for (int next = 0; next < to.d; next += LANES) {
            /* The last blocks overlap those before them. */
            const int i = next_row < count - LANES ? next_row : count - LANES;
            const size_t c = next < to.d - LANES ? next : to.d - LANES;
            vec block[LANES];
            UNROLL for (int a = 0; a < LANES; a++) {
                const char *from = values + (i + a) * step + c * size;
                PREFETCH((uintptr_t)from + ROWS_AHEAD * step);
                block[a] = is_single ? load_floats((const float *)from) : load((const double *)from);
            }
            if (to.rows)
                UNROLL for (int a = 0; a < LANES; a++)
                    store(to.rows + (size_t)(at + i + a) * to.width + c, block[a]);
            transpose(block);
            if (to.columns)
                UNROLL for (int a = 0; a < LANES; a++)
                    store(to.columns + (c + a) * DMM_ROWS + at + i, block[a]);
            if (to.singles)
                UNROLL for (int a = 0; a < LANES; a++)
                    store_floats(to.singles + (c + a) * DMM_ROWS + at + i, block[a]);
        }
}
