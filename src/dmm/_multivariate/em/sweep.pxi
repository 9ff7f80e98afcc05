# The E-step: one pass over a table, which adds up each component's moments about its own mean.

# Posteriors below exp of this are dropped, which changes no sum beyond rounding.
cdef double EXACT_CUTOFF = -70
# Enough rows to outweigh a thread's task and its own sums.
cdef int SEGMENT_ROWS = 2048


cdef class Table(Memory):
    """Weighted rows for any number of passes. The weights have a mean of 1."""

    cdef readonly int d
    cdef readonly Py_ssize_t count
    cdef object blocks
    cdef int workers
    cdef Tiles held
    # The mean, and the covariance about it, once `measure` has found them.
    cdef Gaussians whole
    cdef Watch watch
    cdef public long long passes
    # Whether NaN marks a missing cell. Rows with one pattern should then be adjacent.
    cdef public bint has_gaps
    cdef readonly bint is_single

    @staticmethod
    def of_blocks(blocks, Py_ssize_t count, row, int workers, bint single=False):
        cdef Table table = _table(count, row, single)
        table.blocks, table.workers = blocks, workers
        return table

    @staticmethod
    def holding(values, weights, bint single=False):
        row = values[0 if weights is None else weights.argmax()]
        cdef Table table = _table(len(values), row, single)
        cdef int parts = COLUMNS | BY_ROWS * reads_rows(table.d, PRODUCTS)
        cdef Block block
        _alive = open_block(values, weights, table.d, &block)
        parts |= SINGLES * table.is_single
        table.held = new_tiles((block.n + ROWS - 1) // ROWS, table.d, parts)
        for t in range(table.held.count):
            load_tile(&block, t * ROWS, table.held.tiles + t)
        return table

    cpdef Gaussians measure(self, bint products):
        """One Gaussian with the mean and covariance, or only variances. It has no factor."""
        if self.whole is not None and self.whole.has_triangles >= products:
            return self.whole
        cdef Gaussians whole = blank(FULL if products else DIAG, 1, self.d)
        cdef Gaussians flat = blank(DIAG, 1, self.d)
        cdef Sweep sweep = new_sweep(self, whole.kind, 1)
        cdef size_t a, b, d = self.d
        # About one of the rows, so that a constant column has its exact value as its mean.
        memcpy(flat.mu, self.free, d * sizeof(double))
        flat.w[0] = whole.w[0] = 1
        flat.prepare(0)
        flat.bases[0], sweep.hard = 0, True
        sweep.run(flat, PRODUCTS if products else SQUARES, False)
        cdef double mass = sweep.sums.mass[0]
        cdef double* shift = sweep.sums.first
        for a in range(d):
            shift[a] /= mass
            whole.mu[a] = flat.mu[a] + shift[a]
            if not products:
                whole.cov[a] = sweep.sums.second[a] / mass - shift[a] * shift[a]
            for b in range(a + 1 if products else 0):
                whole.cov[a * d + b] = whole.cov[b * d + a] = (
                    sweep.sums.second[a * sweep.width + b] / mass - shift[a] * shift[b]
                )
        self.whole = whole
        return whole


cdef Table _table(Py_ssize_t count, row, bint single):
    cdef Table table = Table.__new__(Table)
    table.is_single = single and len(row) >= FEWEST_SINGLE_COLUMNS
    table.d, table.count = len(row), count
    table.reserve(table.d)
    read_into(row, table.free, table.d)
    return table


cdef class Sums(Memory):
    cdef double score, lowest
    cdef size_t length
    # The weight of each component's moments. Except for Student t, it is its share of the rows.
    cdef double* mass
    # For Student t: that share by the rows' number of cells, and two sums for `next_df`.
    cdef double* by_cells
    cdef double* slopes
    cdef double* first
    cdef double* second
    cdef double* least_likely
    cdef Scratch scratch


cdef Sweep new_sweep(Table table, Kind kind, int k):
    """Room for the moments that a model of this kind needs."""
    cdef Sweep sweep = Sweep.__new__(Sweep)
    cdef size_t width = padded(table.d)
    sweep.table, sweep.k, sweep.d, sweep.width = table, k, table.d, width
    sweep.stride = width * width if kind == FULL else 0 if kind == TIED else width
    sweep.cutoff, sweep.centre = EXACT_CUTOFF, -1
    sweep.reserve(k * (2 * width + 1))
    sweep.origins = sweep.take(k * width)
    sweep.pulls = sweep.take(k * width)
    sweep.offsets = sweep.take(k)
    sweep.squares = PRODUCTS
    sweep.sums = sweep.new_sums()
    return sweep


cdef inline size_t count_seconds(Sweep sweep) noexcept:
    if sweep.squares == NO_SQUARES:
        return 0
    return sweep.k * sweep.stride if sweep.stride else <size_t>sweep.width * sweep.width


cdef class Sweep(Memory):
    cdef Table table
    cdef int k, d, width, squares
    # Between the second moments of two components. If 0, they are pooled.
    cdef size_t stride
    cdef bint hard, outliers, tracks
    # If not -1, the pooled products are all taken at once, about the mean of this component.
    cdef int centre
    # If `df` is not 0, Gaussians are taken as Student t.
    cdef double cutoff, df, outlier_term
    cdef Terms terms
    # Those of the latest model, or None if it has no need of them.
    cdef Tails tails
    cdef Precisions precisions
    cdef Singles singles
    cdef double* origins
    cdef double* pulls
    cdef double* offsets
    cdef Sums sums

    cdef Sums new_sums(self):
        cdef Sums sums = Sums.__new__(Sums)
        cdef size_t masses = padded(self.k + 1), firsts = <size_t>(self.k + 1) * self.width
        cdef size_t for_tails = padded(self.k * (self.d + 3))
        sums.reserve(self.width + masses + for_tails + firsts + count_seconds(self))
        sums.least_likely = sums.take(self.width)
        sums.mass = sums.take(masses)
        sums.slopes = sums.take(for_tails)
        sums.by_cells = sums.slopes + 2 * self.k
        sums.first = sums.take(firsts)
        sums.second = sums.take(count_seconds(self))
        sums.length, sums.lowest = masses + for_tails + firsts, INFINITY
        sums.scratch = new_scratch(self.k, self.d)
        return sums

    cdef double run(self, Gaussians model, int squares, bint linear) except? -1:
        """Fill `sums`, and return the mean log density."""
        cdef bint may_round = self.table.is_single and not self.table.has_gaps
        self.singles = singles_of(model) if may_round else None
        cdef double score = self.add_up(model, squares, linear)
        if self.singles is None or isfinite(score):
            return score
        # A far row may overflow floats only.
        self.singles = None
        return self.add_up(model, squares, linear)

    cdef double add_up(self, Gaussians model, int squares, bint linear) except? -1:
        cdef Sums sums = self.sums
        cdef Table table = self.table
        cdef double shared = 0
        cdef size_t j, cost = ROWS * self.k * (8 + model.size // 4)
        cdef Py_ssize_t t
        self.terms, self.squares, self.outliers = model.terms, squares, model.w[model.k] > 0
        if self.singles is not None:
            self.terms.single_means = self.singles.means
            self.terms.single_factors = self.singles.factors
        if linear:
            shared = self.linearise(model)
        self.tails = None if self.hard else tails_of(model, self.df)
        if table.has_gaps:
            self.precisions = precisions_of(model)
            if sums.scratch.gaps is None:
                sums.scratch.gaps = new_gaps(model)
        self.outlier_term = model.bases[model.k] - shared
        for j in range(<size_t>self.k):
            memcpy(self.origins + j * self.width, model.mu + j * self.d, self.d * sizeof(double))
        memset(sums.mass, 0, (sums.length + count_seconds(self)) * sizeof(double))
        sums.score, sums.lowest = 0, INFINITY
        table.passes += 1
        if table.held is None:
            segments = _segments(table.blocks())
            for part in map_in_order(self.of_segment, segments, table.workers):
                _merge(sums, part, sums.length + count_seconds(self), self.d)
        else:
            with nogil:
                for t in range(table.held.count):
                    self.add_tile(table.held.tiles + t, sums)
                    spend(&table.watch, cost)
        return sums.score / table.count + shared

    cdef double linearise(self, Gaussians model) except? -1:
        """With one covariance, posteriors need only linear scores, and the table's scatter gives
        the mean of the quadratic term, which is returned."""
        cdef Gaussians whole = self.table.measure(True)
        cdef size_t j, a, b, d = self.d
        cdef double* pull
        cdef double* z = model.room
        for j in range(<size_t>self.k):
            pull = self.pulls + j * d
            model.whiten(model.mu + j * d, whole.mu, z)
            self.offsets[j] = model.bases[j]
            for a in range(d):
                self.offsets[j] -= 0.5 * z[a] * z[a]
                pull[a] = 0
                for b in range(a + 1):
                    pull[b] += model.factor[a * d + b] * z[a]
        self.terms = Terms(LINEAR, self.k, self.offsets, self.pulls, NULL, whole.mu, NULL, NULL)
        return -0.5 * loops().whitened_trace(model.factor, whole.cov, self.d)

    def of_segment(self, blocks):
        """Threads share the sweep, and only read it."""
        cdef Sums sums = self.new_sums()
        cdef int filled = 0, count, parts = COLUMNS if self.singles is None else SINGLES
        cdef Tiles tiles = new_tiles(1, self.d, parts | BY_ROWS * reads_rows(self.d, self.squares))
        cdef Watch watch = Watch(NULL, 0)
        cdef Py_ssize_t first
        cdef Block block
        if self.precisions is not None:
            sums.scratch.gaps = new_gaps(self.precisions.model)
        for values, weights in blocks:
            _alive, first = open_block(values, weights, self.d, &block), 0
            with nogil:
                while first < block.n:
                    count = append_rows(&block, first, filled, tiles.tiles)
                    first, filled = first + count, (filled + count) % ROWS
                    if not filled:
                        tiles.tiles.n = ROWS
                        self.add_tile(tiles.tiles, sums)
                        spend(&watch, ROWS * (8 * self.k + self.k * self.stride // 4))
        if filled:
            with nogil:
                pad_tile(tiles.tiles, filled)
                self.add_tile(tiles.tiles, sums)
        sums.scratch = None
        return sums

    cdef void add_tile(self, const Tile* tile, Sums sums) noexcept nogil:
        cdef double* room = sums.scratch.room
        cdef double* terms = sums.scratch.terms
        cdef double* densities = sums.scratch.densities
        cdef size_t i, j, k = self.k, width = self.width
        cdef int squares = self.squares if self.centre < 0 else NO_SQUARES
        cdef double cutoff = max(self.cutoff, -INFINITY if self.singles is None else SINGLE_CUTOFF)
        cdef bint has_gaps = gaussian_terms(&self.terms, self.precisions, tile, sums.scratch)
        if has_gaps and self.tracks:
            self.track_filled(sums)
        finish_terms(&self.terms, self.tails, tile, has_gaps, sums.scratch)
        for i in range(ROWS if self.outliers else 0):
            terms[k * ROWS + i] = self.outlier_term
        if self.hard:
            sums.score += loops().harden(
                tile, k + self.outliers, terms, densities, sums.scratch.labels
            )
        else:
            sums.score += loops().soften(tile, k + self.outliers, cutoff, terms, densities)
        if has_gaps:
            tile = sums.scratch.gaps.tile
        for j in range(k):
            if has_gaps:
                sums.scratch.gaps.fill(j)
            if has_gaps and self.squares != NO_SQUARES:
                sums.scratch.gaps.add_covariances(
                    self.precisions, j, terms + j * ROWS, self.squares,
                    sums.second + j * self.stride,
                )
            if self.tails is not None:
                self.weigh_tails(tile, j, has_gaps, sums)
            sums.mass[j] += loops().add_moments(
                tile, terms + j * ROWS, self.origins + j * width, squares, room,
                sums.first + j * width, sums.second + j * self.stride,
            )
        if self.centre >= 0:
            self.add_pooled(tile, sums)
        if self.outliers:
            sums.mass[k] += loops().add_moments(tile, terms + k * ROWS, NULL, 0, NULL, NULL, NULL)
        for i in range(tile.n if self.tracks and not has_gaps else 0):
            if densities[i] < sums.lowest:
                sums.lowest = densities[i]
                for j in range(<size_t>self.d):
                    sums.least_likely[j] = (
                        tile.singles[j * ROWS + i] if tile.columns == NULL
                        else tile.columns[j * ROWS + i]
                    )

    cdef void add_pooled(self, const Tile* tile, Sums sums) noexcept nogil:
        """Every Student t component has a share in every row, so this saves k - 1 products."""
        cdef double* shares = sums.scratch.terms
        cdef int i, j
        for j in range(1, self.k):
            for i in range(tile.n):
                shares[i] += shares[j * ROWS + i]
        # The first moments go to a spare row.
        loops().add_moments(
            tile, shares, self.origins + self.centre * self.width, PRODUCTS, sums.scratch.room,
            sums.first + self.k * self.width, sums.second,
        )

    cdef void weigh_tails(self, const Tile* tile, int j, bint has_gaps, Sums sums) noexcept nogil:
        """Count a Student t component's rows, and then give the far ones less weight."""
        cdef double* shares = sums.scratch.terms + j * ROWS
        cdef double* by_cells = sums.by_cells + j * (self.d + 1)
        cdef const double* cells = sums.scratch.gaps.cells if has_gaps else self.tails.cells
        cdef int i
        if not has_gaps:
            by_cells[self.d] += loops().add_moments(tile, shares, NULL, 0, NULL, NULL, NULL)
        for i in range(tile.n if has_gaps else 0):
            by_cells[<int>cells[i]] += shares[i]
        loops().student_shares(
            tile, cells, self.tails.df[j], sums.scratch.nearness + j * ROWS,
            sums.scratch.logs + j * ROWS, shares, sums.slopes + 2 * j,
        )

    cdef void track_filled(self, Sums sums) noexcept nogil:
        """Densities of different columns do not compare, so each row is judged as its likeliest
        component fills it."""
        cdef const double* terms = sums.scratch.terms
        cdef const Tile* tile = sums.scratch.gaps.tile
        cdef int i, j, best
        for i in range(tile.n):
            best = 0
            for j in range(1, self.k):
                best = j if terms[j * ROWS + i] > terms[best * ROWS + i] else best
            if terms[best * ROWS + i] < sums.lowest:
                sums.lowest = terms[best * ROWS + i]
                sums.scratch.gaps.fill(best)
                for j in range(self.d):
                    sums.least_likely[j] = tile.columns[j * ROWS + i]

    cdef double count_of(self, int j) noexcept:
        """A component's share of the rows."""
        cdef double total = 0
        if self.tails is None:
            return self.sums.mass[j]
        for p in range(self.d + 1):
            total += self.sums.by_cells[j * (self.d + 1) + p]
        return total


def _segments(blocks):
    """Runs of blocks, long enough to be worth their own sums. Workers do not affect them."""
    segment, rows = [], 0
    for block in blocks:
        segment.append(block)
        rows += len(block[0])
        if rows >= SEGMENT_ROWS:
            yield segment
            segment, rows = [], 0
    if rows:
        yield segment


cdef void _merge(Sums sums, Sums part, size_t length, int d) noexcept:
    for i in range(length):
        sums.mass[i] += part.mass[i]
    sums.score += part.score
    if part.lowest < sums.lowest:
        sums.lowest = part.lowest
        memcpy(sums.least_likely, part.least_likely, d * sizeof(double))
