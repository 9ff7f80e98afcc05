# The log density of each component on a tile; and prediction, which needs little more.

# Below exp of this, a posterior would be subnormal.
cdef double LEAST_EXPONENT = -708

cpdef enum Output:
    LOG_DENSITY
    POSTERIOR
    LABEL
    IMPUTED


cdef class Scratch(Memory):
    cdef double* room
    cdef double* terms
    cdef double* densities
    cdef double* labels
    # For Student t: 1 / (1 + distance / df), and minus its logarithm.
    cdef double* nearness
    cdef double* logs
    # None unless cells may be missing.
    cdef Gaps gaps


cdef Scratch new_scratch(int k, int d):
    cdef Scratch made = Scratch.__new__(Scratch)
    made.reserve(<size_t>ROWS * (2 * padded(d) + 3 * k + 3))
    made.room = made.take(<size_t>ROWS * 2 * padded(d))
    made.terms = made.take(<size_t>ROWS * (k + 1))
    made.nearness = made.take(<size_t>ROWS * k)
    made.logs = made.take(<size_t>ROWS * k)
    made.densities = made.take(ROWS)
    made.labels = made.take(ROWS)
    return made


cdef bint gaussian_terms(
    const Terms* model, Precisions precisions, const Tile* tile, Scratch scratch
) noexcept nogil:
    """Returns whether the tile has gaps. It is taken as complete if there are no `precisions`."""
    if precisions is not None and scratch.gaps.open(tile):
        scratch.gaps.gaussian_terms(precisions, scratch.room, scratch.terms)
        return True
    loops().log_terms(model, tile, scratch.room, scratch.terms)
    return False


cdef void finish_terms(
    const Terms* model, Tails tails, const Tile* tile, bint has_gaps, Scratch scratch
) noexcept nogil:
    """From `gaussian_terms` to log(weight * density)."""
    cdef int j
    for j in range(0 if tails is None else model.k):
        if model.bases[j] > -INFINITY:
            loops().student_terms(
                tile, scratch.gaps.cells if has_gaps else tails.cells, tails.df[j],
                model.bases[j], tails.constant(j, tile.d), scratch.terms + j * ROWS,
                scratch.nearness + j * ROWS, scratch.logs + j * ROWS,
            )
    if has_gaps:
        scratch.gaps.shift(model.k, tails, scratch.terms)


cdef inline void write_rows(
    const double* columns, int count, int width, real* out
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(width):
        for i in range(count):
            out[i * width + j] = <real>columns[j * ROWS + i]


def evaluate(Gaussians model, values, Output output, cnp.ndarray out, bint may_have_gaps=False):
    """Fill `out` for each row. Returns False if a row's density is not finite."""
    cdef Block block
    cdef Watch watch = Watch(NULL, 0)
    cdef Tiles tiles = new_tiles(1, model.d, COLUMNS)
    cdef Scratch scratch = new_scratch(model.k, model.d)
    cdef Tails tails = tails_of(model, 0)
    cdef Precisions precisions = None
    cdef Tile* tile = tiles.tiles
    cdef int i, count, width = model.k if output == POSTERIOR else 1
    cdef int dtype = cnp.PyArray_TYPE(out)
    cdef const double* result = scratch.terms if output == POSTERIOR else scratch.densities
    cdef void* data = cnp.PyArray_DATA(out)
    cdef Py_ssize_t first = 0
    cdef double check = 0
    cdef bint has_gaps
    _alive = open_block(values, None, model.d, &block)
    if output == IMPUTED:
        width = model.d
    if may_have_gaps:
        precisions, scratch.gaps = precisions_of(model), new_gaps(model)
    fits = out.dtype == np.int64 if output == LABEL else dtype in (cnp.NPY_FLOAT, cnp.NPY_DOUBLE)
    if not (fits and cnp.PyArray_ISCARRAY(out) and out.size == block.n * width):
        raise ValueError("out has the wrong shape or dtype")
    with nogil:
        while first < block.n:
            count = load_tile(&block, first, tile)
            has_gaps = gaussian_terms(&model.terms, precisions, tile, scratch)
            finish_terms(&model.terms, tails, tile, has_gaps, scratch)
            if output == LABEL:
                check += 0 * loops().harden(
                    tile, model.k, scratch.terms, scratch.densities, scratch.labels
                )
                for i in range(count):
                    (<int64_t*>data)[first + i] = <int64_t>scratch.labels[i]
            else:
                check += 0 * loops().soften(
                    tile, model.k, LEAST_EXPONENT, scratch.terms, scratch.densities
                )
                if output == IMPUTED:
                    if has_gaps:
                        scratch.gaps.impute(model.k, scratch.terms)
                    result = scratch.gaps.tile.columns if has_gaps else tile.columns
                if dtype == cnp.NPY_FLOAT:
                    write_rows(result, count, width, <float*>data + first * width)
                else:
                    write_rows(result, count, width, <double*>data + first * width)
            first += count
            spend(&watch, ROWS * model.k * (8 + model.size // 8))
    return isfinite(check)
