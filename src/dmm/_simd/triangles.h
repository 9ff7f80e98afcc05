/* Cholesky factors of covariances. Matrices are d by d, by rows. */

INLINE double dot(const double *a, const double *b, int n)
{
    double sum = 0;
    int c = 0;
    if (n >= 2 * LANES) {
        vec even = splat(0), odd = splat(0);
        for (; c + 2 * LANES <= n; c += 2 * LANES) {
            even += load(a + c) * load(b + c);
            odd += load(a + c + LANES) * load(b + c + LANES);
        }
        sum = total(even + odd);
    }
    for (; c < n; c++)
        sum += a[c] * b[c];
    return sum;
}

/* Column by column, so that the dot products do not wait for one another. The diagonal gets the
 * reciprocals. */
static int find_root(double *matrix, size_t d, const double *floors, double *root)
{
    int raised = 0;
    for (size_t c = 0; c < d; c++) {
        double *row = root + c * d, pivot = matrix[c * d + c] - dot(row, row, (int)c);
        if (pivot < floors[c]) {
            matrix[c * d + c] += floors[c] - pivot;
            pivot = floors[c];
            raised++;
        }
        if (!(pivot > 0 && pivot < INFINITY))
            return -1;
        double reciprocal = row[c] = 1 / sqrt(pivot);
        for (size_t a = c + 1; a < d; a++) {
            root[a * d + c] = (matrix[a * d + c] - dot(root + a * d, row, (int)c)) * reciprocal;
            row[a] = 0;
        }
    }
    return raised;
}

static int invert_root(double *matrix, int size, const double *floors, double *room, double *factor)
{
    const size_t d = size;
    int raised = find_root(matrix, d, floors, factor);
    for (size_t a = 1; a < d && raised >= 0; a++) {
        double *row = factor + a * d;
        size_t c = 0;
        for (size_t b = 0; b < a; b++)
            room[b] = -row[b] * row[a];
        /* The rows above are inverted already, and are zero beyond their diagonals. */
        for (; c + BAND * LANES <= a; c += BAND * LANES) {
            vec sum[BAND] = {0};
            for (size_t b = c; b < a; b++)
                UNROLL for (int q = 0; q < BAND; q++)
                    sum[q] += load(factor + b * d + c + q * LANES) * room[b];
            UNROLL for (int q = 0; q < BAND; q++)
                store(row + c + q * LANES, sum[q]);
        }
        for (; c < a; c++) {
            double sum = 0;
            for (size_t b = c; b < a; b++)
                sum += factor[b * d + c] * room[b];
            row[c] = sum;
        }
    }
    return raised;
}

static double whitened_trace(const double *factor, const double *matrix, int size)
{
    const size_t d = size;
    double sum = 0;
    for (size_t a = 0; a < d; a++) {
        const double *row = factor + a * d;
        for (size_t b = 0; b <= a; b++)
            sum += row[b] * (2 * dot(matrix + b * d, row, (int)b) + matrix[b * d + b] * row[b]);
    }
    return sum;
}
