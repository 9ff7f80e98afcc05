# Rows of any stride, as tiles for the vector loops; and prediction, which needs nothing more.

# Below exp of this, a posterior would be subnormal.
cdef double LEAST_EXPONENT = -708

ctypedef fused real:
    float
    double

cpdef enum Output:
    LOG_DENSITY
    POSTERIOR
    LABEL

cdef struct Block:
    const char* values
    const double* weights  # NULL if all are 1
    Py_ssize_t n, row_step, column_step
    bint single


cdef inline int padded(int d) noexcept nogil:
    return (d + 7) // 8 * 8


cdef class Tiles(Memory):
    cdef Tile* tiles
    cdef Py_ssize_t count


cdef class Scratch(Memory):
    cdef double* room
    cdef double* terms
    cdef double* precisions
    cdef double* densities
    cdef double* labels


cdef Tiles new_tiles(Py_ssize_t count, int d, bint with_rows):
    cdef Tiles made = Tiles.__new__(Tiles)
    cdef size_t width = padded(d), headers = count * (sizeof(Tile) // sizeof(double) + 1)
    made.reserve(count * ROWS * (1 + d + with_rows * width) + headers)
    made.count = count
    made.tiles = <Tile*>(made.free + count * ROWS * (1 + d + with_rows * width))
    for t in range(count):
        made.tiles[t].d, made.tiles[t].width = d, width
        made.tiles[t].weights = made.take(ROWS)
        made.tiles[t].columns = made.take(<size_t>ROWS * d)
        made.tiles[t].rows = made.take(ROWS * width) if with_rows else NULL
    return made


cdef Scratch new_scratch(int k, int d):
    cdef Scratch made = Scratch.__new__(Scratch)
    made.reserve(<size_t>ROWS * (2 * padded(d) + 2 * k + 3))
    made.room = made.take(<size_t>ROWS * 2 * padded(d))
    made.terms = made.take(<size_t>ROWS * (k + 1))
    made.precisions = made.take(<size_t>ROWS * k)
    made.densities = made.take(ROWS)
    made.labels = made.take(ROWS)
    return made


cdef tuple open_block(values, weights, int d, Block* block):
    """Returns the arrays, which must outlive `block`. Floats are read in place."""
    cdef cnp.ndarray rows = values, shares = None
    if rows.ndim != 2 or rows.shape[1] != d:
        raise ValueError(f"expected rows of {d} columns, got the shape {values.shape}")
    if cnp.PyArray_TYPE(rows) not in (cnp.NPY_FLOAT, cnp.NPY_DOUBLE) or not (
        cnp.PyArray_ISBEHAVED_RO(rows)
    ):
        rows = np.array(rows, np.float64)
    block.values, block.n = <const char*>cnp.PyArray_DATA(rows), rows.shape[0]
    block.row_step, block.column_step = rows.strides[0], rows.strides[1]
    block.single, block.weights = cnp.PyArray_TYPE(rows) == cnp.NPY_FLOAT, NULL
    if weights is not None:
        shares = np.require(weights, np.float64, "CA")
        if shares.ndim != 1 or shares.shape[0] != block.n:
            raise ValueError(f"expected {block.n} weights, got the shape {weights.shape}")
        block.weights = <const double*>cnp.PyArray_DATA(shares)
    return rows, shares


cdef inline void copy_rows(
    const real* start, const Block* block, int count, Tile* tile
) noexcept nogil:
    cdef Py_ssize_t i, c, down = block.row_step, across = block.column_step
    cdef const char* at = <const char*>start
    cdef double* columns = tile.columns
    cdef double* rows = tile.rows
    if rows != NULL:
        for i in range(count):
            if across == sizeof(real):
                for c in range(tile.d):
                    rows[i * tile.width + c] = (<const real*>(at + i * down))[c]
            else:
                for c in range(tile.d):
                    rows[i * tile.width + c] = (<const real*>(at + i * down + c * across))[0]
    for c in range(tile.d):
        for i in range(count):
            columns[c * ROWS + i] = (<const real*>(at + i * down + c * across))[0]
        # The padding repeats a row, so that its density is finite if that row's is.
        for i in range(count, tile.n):
            columns[c * ROWS + i] = columns[c * ROWS]


cdef int load_tile(const Block* block, Py_ssize_t first, Tile* tile) noexcept nogil:
    """Returns the number of rows, without the padding."""
    cdef int i, count = min(<Py_ssize_t>ROWS, block.n - first)
    cdef const char* start = block.values + first * block.row_step
    tile.n = (count + STRIP - 1) // STRIP * STRIP
    if block.single:
        copy_rows(<const float*>start, block, count, tile)
    else:
        copy_rows(<const double*>start, block, count, tile)
    for i in range(count):
        tile.weights[i] = 1 if block.weights == NULL else block.weights[first + i]
    for i in range(count, tile.n):
        tile.weights[i] = 0
    return count


cdef inline void write_rows(
    const double* columns, int count, int width, real* out
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(width):
        for i in range(count):
            out[i * width + j] = <real>columns[j * ROWS + i]


def evaluate(Gaussians model, values, Output output, cnp.ndarray out):
    """Fill `out` for each row. Returns False if a row's density is not finite."""
    cdef Block block
    cdef Watch watch = Watch(NULL, 0)
    cdef Tiles tiles = new_tiles(1, model.d, False)
    cdef Scratch scratch = new_scratch(model.k, model.d)
    cdef Tile* tile = tiles.tiles
    cdef int i, count, width = model.k if output == POSTERIOR else 1
    cdef int dtype = cnp.PyArray_TYPE(out)
    cdef const double* result = scratch.terms if output == POSTERIOR else scratch.densities
    cdef void* data = cnp.PyArray_DATA(out)
    cdef Py_ssize_t first = 0
    cdef double check = 0
    _alive = open_block(values, None, model.d, &block)
    fits = out.dtype == np.int64 if output == LABEL else dtype in (cnp.NPY_FLOAT, cnp.NPY_DOUBLE)
    if not (fits and cnp.PyArray_ISCARRAY(out) and out.size == block.n * width):
        raise ValueError("out has the wrong shape or dtype")
    with nogil:
        while first < block.n:
            count = load_tile(&block, first, tile)
            loops().log_terms(&model.terms, tile, scratch.room, scratch.terms)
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
                if dtype == cnp.NPY_FLOAT:
                    write_rows(result, count, width, <float*>data + first * width)
                else:
                    write_rows(result, count, width, <double*>data + first * width)
            first += count
            spend(&watch, ROWS * model.k * (8 + model.size // 8))
    return isfinite(check)
