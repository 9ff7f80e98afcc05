# Rows with missing cells, for exact EM (Ghahramani and Jordan 1994).
#
# With P a component's precision matrix, and m and o a row's missing and observed columns, the
# missing cells have the covariance C = inverse(P[m, m]) and the mean mu[m] - C P[m, o] (x - mu)[o].
# Filled with that mean, the row has the Mahalanobis distance of its observed cells. So the loops
# for complete rows serve, and a pattern costs only a matrix as large as its gaps. That is
# kept as a triangle R, with C = R'R, since C itself would round a flat direction away.

# The values of R that a tile keeps for each component. Any more are found again when needed.
cdef size_t KEPT_VALUES = 4096
# A product of pivots is moved into a sum of logarithms before it can overflow.
cdef double LARGEST_PRODUCT = 1e200


cdef class Precisions(Memory):
    """The inverse of each covariance, and the logarithms of its diagonal."""

    cdef Gaussians model
    cdef double* matrices
    cdef double* logs


cdef Precisions precisions_of(Gaussians model):
    cdef Precisions made = Precisions.__new__(Precisions)
    cdef size_t j, a, b, c, d = model.d
    cdef const double* factor
    cdef double* matrix
    made.model = model
    made.reserve(model.shapes * (model.size + d))
    made.logs = made.take(model.shapes * d)
    made.matrices = made.free
    for j in range(<size_t>model.shapes):
        factor, matrix = model.factor_of(j), made.take(model.size)
        for c in range(d):
            if not model.has_triangles:
                matrix[c] = factor[c] * factor[c]
                continue
            for a in range(c + 1):
                for b in range(c + 1):
                    matrix[a * d + b] += factor[c * d + a] * factor[c * d + b]
        for c in range(d):
            made.logs[j * d + c] = log(matrix[model.diagonal(c)])
    return made


# Adjacent rows of a tile with one pattern.
cdef struct Run:
    int first, last, missing
    # The missing columns, ascending, and then the observed ones.
    int* columns
    # Where its fills and its R begin, among those of one component.
    size_t fills, root


cdef class Gaps(Memory):
    """The missing cells of one tile at a time, and a copy of it that each component fills."""

    cdef int d, count
    cdef Run runs[ROWS]
    cdef Tiles copy
    cdef Tile* tile
    cdef size_t stride
    cdef double* cells
    # Room for P[m, m] and two vectors.
    cdef double* block
    cdef double* pulls
    cdef int* columns
    # For each component: the filled values, each R, and each run's change to the log density.
    cdef double* fills
    cdef double* roots
    cdef double* shifts

    cdef bint open(self, const Tile* tile) noexcept nogil:
        """Find the runs that lack a cell. False if there are none."""
        cdef int i, c, first = 0, d = self.d
        cdef int changes[ROWS]
        cdef const double* x
        memset(changes, 0, sizeof(changes))
        for c in range(d):
            x = tile.columns + c * ROWS
            for i in range(tile.n - 1):
                changes[i] |= (x[i] != x[i]) != (x[i + 1] != x[i + 1])
        changes[tile.n - 1], self.count = True, 0
        for i in range(tile.n):
            if changes[i]:
                self.add_run(tile, first, i + 1)
                first = i + 1
        if self.count:
            self.tile.n, self.tile.weights = tile.n, tile.weights
            memcpy(self.tile.columns, tile.columns, <size_t>ROWS * d * sizeof(double))
            if tile.rows != NULL:
                memcpy(self.tile.rows, tile.rows, <size_t>tile.n * tile.width * sizeof(double))
        return self.count

    cdef void add_run(self, const Tile* tile, int first, int last) noexcept nogil:
        cdef Run* run = self.runs + self.count
        cdef Run* before = run - 1
        cdef int i, c, missing = 0, observed = self.d
        cdef int* columns = self.columns + <size_t>self.count * self.d
        cdef bint is_missing
        for c in range(self.d):
            is_missing = isnan(tile.columns[c * ROWS + first]) != 0
            columns[missing if is_missing else observed - 1] = c
            missing += is_missing
            observed -= not is_missing
        for i in range(first, last):
            self.cells[i] = self.d - missing
        run[0] = Run(first, last, missing, columns, 0, 0)
        if self.count:
            run.fills = before.fills + <size_t>before.missing * (before.last - before.first)
            run.root = min(before.root + before.missing * before.missing, KEPT_VALUES)
        self.count += missing > 0

    cdef double* root_of(self, const Run* run, int shape) noexcept nogil:
        return self.roots + shape * self.stride + run.root

    cdef double invert(self, Precisions of, const Run* run, int shape) noexcept nogil:
        """Find R, and return the log determinant of P[m, m]."""
        cdef size_t a, b, m = run.missing, d = self.d
        cdef const double* matrix = of.matrices + shape * of.model.size
        cdef double* root = self.root_of(run, shape)
        cdef double* floors = self.pulls
        cdef double total = 0, product = 1
        for a in range(m):
            for b in range(a + 1):
                self.block[a * m + b] = matrix[run.columns[a] * d + run.columns[b]]
            floors[a] = DBL_EPSILON * self.block[a * m + a]
        if loops().invert_root(self.block, m, floors, floors + d, root) < 0:
            return NAN
        for a in range(m):
            total += of.logs[shape * d + run.columns[a]]
            product *= root[a * m + a] * root[a * m + a] * matrix[run.columns[a] * (d + 1)]
            if product > LARGEST_PRODUCT:
                total, product = total - log(product), 1
        return total - log(product) if m > 1 else total

    cdef void regress(self, Precisions of, const Run* run, int j, int shape) noexcept nogil:
        """The means of a run's missing cells, given its R."""
        cdef size_t a, b, m = run.missing, d = self.d
        cdef const double* matrix = of.matrices + shape * of.model.size
        cdef const double* mean = of.model.mu + j * d
        cdef const double* root = self.root_of(run, shape)
        cdef const double* row
        cdef double* fills = self.fills + j * ROWS * d + run.fills
        cdef double total
        cdef int i, c
        for i in range(run.first, run.last):
            for a in range(m):
                row, total = matrix + run.columns[a] * d, 0
                for b in range(m, d):
                    c = run.columns[b]
                    total += row[c] * (self.tile.columns[c * ROWS + i] - mean[c])
                self.pulls[a] = total
            for a in range(m):
                fills[a], total = 0, dot(root + a * m, self.pulls, a + 1)
                for b in range(a + 1):
                    fills[b] -= root[a * m + b] * total
            for a in range(m):
                fills[a] += mean[run.columns[a]]
            fills += m

    cdef void condition(self, Precisions of, int j) noexcept nogil:
        """Find the fills and shifts of a component. They must come in order."""
        cdef int r, i, a, shape = 0 if of.model.kind == TIED else j
        cdef double* fills = self.fills + <size_t>j * ROWS * self.d
        cdef double log_determinant
        cdef Run* run
        for r in range(self.count):
            run, log_determinant = self.runs + r, 0
            if not of.model.has_triangles:
                for a in range(run.missing):
                    log_determinant += of.logs[<size_t>j * self.d + run.columns[a]]
                for i in range(run.first, run.last):
                    for a in range(run.missing):
                        fills[a] = of.model.mu[<size_t>j * self.d + run.columns[a]]
                    fills += run.missing
            elif shape < j and is_kept(run):
                self.shifts[j * ROWS + r] = self.shifts[r]
                self.regress(of, run, j, shape)
                continue
            else:
                log_determinant = self.invert(of, run, shape)
                self.regress(of, run, j, shape)
            self.shifts[j * ROWS + r] = (run.missing * log(2 * M_PI) - log_determinant) / 2

    cdef void fill(self, int j) noexcept nogil:
        cdef const double* fills = self.fills + <size_t>j * ROWS * self.d
        cdef Tile* tile = self.tile
        cdef Run* run
        cdef int r, i, a, c
        for r in range(self.count):
            run = self.runs + r
            for a in range(run.missing):
                c = run.columns[a]
                for i in range(run.first, run.last):
                    tile.columns[c * ROWS + i] = tile.rows[i * tile.width + c] = (
                        fills[run.fills + (i - run.first) * run.missing + a]
                    )

    cdef void gaussian_terms(self, Precisions of, double* room, double* terms) noexcept nogil:
        """Those of the rows as each component fills them, and so without the shifts."""
        cdef Terms one = Terms(OWN_TRIANGLES, 1, NULL, NULL, NULL, NULL, NULL, NULL)
        cdef size_t j
        if not of.model.has_triangles:
            one.form = SCALES
        for j in range(<size_t>of.model.k):
            one.bases, one.means = of.model.bases + j, of.model.mu + j * self.d
            one.factors = of.model.factor_of(j)
            self.condition(of, j)
            self.fill(j)
            loops().log_terms(&one, self.tile, room, terms + j * ROWS)

    cdef void shift(self, int k, Tails tails, double* terms) noexcept nogil:
        """From the normalising constants of all the columns to those of the observed ones."""
        cdef int j, r, i
        cdef double change
        for j in range(k):
            for r in range(self.count):
                change = self.shifts[j * ROWS + r]
                if tails is not None:
                    change += tails.constant(j, self.d - self.runs[r].missing)
                    change -= tails.constant(j, self.d)
                for i in range(self.runs[r].first, self.runs[r].last):
                    terms[j * ROWS + i] += change

    cdef void add_covariances(
        self, Precisions of, int j, const double* shares, int squares, double* second
    ) noexcept nogil:
        """Add what the fills leave out of a component's second moments: C, for each row."""
        cdef int r, shape = 0 if of.model.kind == TIED else j
        cdef size_t a, b, c, m, width = self.tile.width if squares == PRODUCTS else 0
        cdef const double* root
        cdef const int* at
        cdef double mass, total
        for r in range(self.count):
            mass, m, at = mass_of(self.runs + r, shares), self.runs[r].missing, self.runs[r].columns
            if mass == 0:
                continue
            if not of.model.has_triangles:
                for a in range(m):
                    second[at[a] * (width + 1)] += mass / of.matrices[<size_t>j * self.d + at[a]]
                continue
            if not is_kept(self.runs + r):
                self.invert(of, self.runs + r, shape)
            root = self.root_of(self.runs + r, shape)
            for a in range(m):
                for b in range(0 if width else a, a + 1):
                    total = 0
                    for c in range(a, m):
                        total += root[c * m + a] * root[c * m + b]
                    second[at[a] * width + at[b]] += mass * total

    cdef void impute(self, int k, const double* posteriors) noexcept nogil:
        """Fill the copy with the means under the whole mixture."""
        cdef size_t j, at, stride = <size_t>ROWS * self.d
        cdef int r, i, a
        cdef double total
        cdef Run* run
        for r in range(self.count):
            run = self.runs + r
            for i in range(run.first, run.last):
                for a in range(run.missing):
                    at, total = run.fills + (i - run.first) * run.missing + a, 0
                    for j in range(<size_t>k):
                        total += posteriors[j * ROWS + i] * self.fills[j * stride + at]
                    self.tile.columns[run.columns[a] * ROWS + i] = total


cdef inline bint is_kept(const Run* run) noexcept nogil:
    return run.root + run.missing * run.missing <= KEPT_VALUES


cdef inline double mass_of(const Run* run, const double* shares) noexcept nogil:
    cdef double total = 0
    for i in range(run.first, run.last):
        total += shares[i]
    return total


cdef Gaps new_gaps(Gaussians model):
    cdef Gaps gaps = Gaps.__new__(Gaps)
    cdef size_t k = model.k, d = model.d
    gaps.d, gaps.copy = d, new_tiles(1, d, COLUMNS | BY_ROWS)
    gaps.tile, gaps.stride = gaps.copy.tiles, KEPT_VALUES + d * d if model.has_triangles else 0
    gaps.reserve(ROWS * (1 + k + k * d + d) + 2 * d + (1 + model.shapes) * gaps.stride)
    gaps.cells = gaps.take(ROWS)
    gaps.shifts = gaps.take(ROWS * k)
    gaps.fills = gaps.take(ROWS * k * d)
    gaps.block = gaps.take(gaps.stride)
    gaps.pulls = gaps.take(2 * d)
    gaps.roots = gaps.take(model.shapes * gaps.stride)
    gaps.columns = <int*>gaps.free
    return gaps
