/* One component's weighted moments on a tile. With few columns, rows run across the lanes. With
 * many, columns do, and rows without a share are skipped. */

#define FEW 4

INLINE void add_few_products(const int d, const dmm_tile *tile, const double *shares,
                             const double *mean, double *first, double *second)
{
    vec sums[FEW] = {0}, products[FEW][FEW] = {0}, y[FEW];
    for (int i = 0; i < tile->n; i += LANES)
        UNROLL for (int a = 0; a < d; a++) {
            y[a] = load(tile->columns + a * DMM_ROWS + i) - mean[a];
            vec weighted = y[a] * load(shares + i);
            sums[a] += weighted;
            UNROLL for (int b = 0; b < d; b++)
                if (b <= a)
                    products[a][b] += weighted * y[b];
        }
    UNROLL for (int a = 0; a < d; a++) {
        first[a] += total(sums[a]);
        UNROLL for (int b = 0; b < d; b++)
            if (b <= a)
                second[a * tile->width + b] += total(products[a][b]);
    }
}

INLINE void add_by_columns(const int squares, const dmm_tile *tile, const double *shares,
                           const double *mean, double *first, double *second)
{
    for (int c = 0; c < tile->d; c++) {
        vec sum[WAYS] = {0}, square[WAYS] = {0};
        EACH_STRIP EACH_WAY {
            vec y = load(AT(tile->columns, c)) - mean[c], weighted = y * load(AT(shares, 0));
            sum[q] += weighted;
            square[q] += weighted * y;
        }
        first[c] += total(sum[0] + sum[1] + sum[2]);
        if (squares)
            second[c] += total(square[0] + square[1] + square[2]);
    }
}

/* `ways` vectors of columns from c, over the listed rows. For products, it leaves the centred rows
 * in `plain`, and the same times their shares in `weighted`. */
INLINE void add_listed(const int squares, const int ways, int c, const dmm_tile *tile,
                       const int *listed, int count, const double *shares, const double *mean,
                       double *plain, double *weighted, double *first, double *second)
{
    const size_t width = tile->width;
    const double *rows = tile->rows;
    vec sum[WAYS] = {0}, square[WAYS] = {0}, centre[WAYS];
    UNROLL for (int q = 0; q < ways; q++)
        centre[q] = load(mean + c + q * LANES);
    for (int m = 0; m < count; m++) {
        const double *row = rows + listed[m] * width + c, share = shares[listed[m]];
        UNROLL for (int q = 0; q < ways; q++) {
            vec y = load(row + q * LANES) - centre[q], product = y * share;
            sum[q] += product;
            square[q] += product * y;
            if (squares == DMM_PRODUCTS) {
                store(plain + m * width + c + q * LANES, y);
                store(weighted + m * width + c + q * LANES, product);
            }
        }
    }
    UNROLL for (int q = 0; q < ways; q++, c += LANES) {
        store(first + c, load(first + c) + sum[q]);
        if (squares == DMM_SQUARES)
            store(second + c, load(second + c) + square[q]);
    }
}

INLINE void add_block(const int ways, const double *left, const double *right, int count,
                      size_t width, double *out)
{
    vec sum[BAND][WAYS] = {0}, y[WAYS];
    for (int m = 0; m < count; m++, left += width, right += width) {
        UNROLL for (int q = 0; q < ways; q++)
            y[q] = load(right + q * LANES);
        UNROLL for (int a = 0; a < BAND; a++)
            UNROLL for (int q = 0; q < ways; q++)
                sum[a][q] += y[q] * left[a];
    }
    UNROLL for (int a = 0; a < BAND; a++)
        UNROLL for (int q = 0; q < ways; q++)
            store(out + a * width + q * LANES, load(out + a * width + q * LANES) + sum[a][q]);
}

/* Covers columns 0 to `end` with calls of three vectors, and a shorter last one. */
#define ACROSS(end, CALL)                               \
    for (int c = 0; c < (end); c += WAYS * LANES) {     \
        if ((end) - c > 2 * LANES)                      \
            CALL(3);                                    \
        else if ((end) - c > LANES)                     \
            CALL(2);                                    \
        else                                            \
            CALL(1);                                    \
    }

INLINE void add_by_rows(const int squares, const dmm_tile *tile, const double *shares,
                        const double *mean, double *room, double *first, double *second)
{
    const size_t width = tile->width;
    const int banded = (tile->d + BAND - 1) / BAND * BAND;
    double *plain = room, *weighted = room + width * DMM_ROWS;
    int listed[DMM_ROWS], count = 0;
    for (int i = 0; i < tile->n; i++) {
        listed[count] = i;
        count += shares[i] > 0;
    }
#define LISTED(ways) \
    add_listed(squares, ways, c, tile, listed, count, shares, mean, plain, weighted, first, second)
    ACROSS(banded, LISTED)
#define BLOCK(ways) add_block(ways, weighted + a, plain + c, count, width, second + a * width + c)
    if (squares == DMM_PRODUCTS)
        for (int a = 0; a < banded; a += BAND)
            ACROSS(a + BAND, BLOCK)
}

static double add_moments(const dmm_tile *tile, const double *shares, const double *mean,
                          int squares, double *room, double *first, double *second)
{
    vec masses = splat(0);
    EACH_STRIP masses += load(shares + i) + load(shares + i + LANES) + load(shares + i + 2 * LANES);
    double mass = total(masses);
    if (mass == 0 || !mean)
        return mass;
    if (dmm_reads_rows(tile->d, squares)) {
        if (squares == DMM_PRODUCTS)
            add_by_rows(DMM_PRODUCTS, tile, shares, mean, room, first, second);
        else if (squares == DMM_SQUARES)
            add_by_rows(DMM_SQUARES, tile, shares, mean, room, first, second);
        else
            add_by_rows(DMM_NO_SQUARES, tile, shares, mean, room, first, second);
    } else if (squares == DMM_NO_SQUARES)
        add_by_columns(DMM_NO_SQUARES, tile, shares, mean, first, second);
    else if (squares == DMM_SQUARES || tile->d == 1)
        add_by_columns(DMM_SQUARES, tile, shares, mean, first, second);
    else if (tile->d == 2)
        add_few_products(2, tile, shares, mean, first, second);
    else if (tile->d == 3)
        add_few_products(3, tile, shares, mean, first, second);
    else
        add_few_products(FEW, tile, shares, mean, first, second);
    return mass;
}
