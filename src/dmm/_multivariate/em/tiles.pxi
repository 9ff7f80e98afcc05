# Rows of any stride, as tiles for the vector loops.

ctypedef fused real:
    float
    double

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
