# Rows of any stride, as tiles for the vector loops.

ctypedef fused real:
    float
    double

# The layouts that a tile may hold its rows in.
cdef enum:
    COLUMNS = 1
    BY_ROWS = 2
    SINGLES = 4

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


cdef Tiles new_tiles(Py_ssize_t count, int d, int parts):
    cdef Tiles made = Tiles.__new__(Tiles)
    cdef size_t width = padded(d), headers = count * (sizeof(Tile) // sizeof(double) + 1)
    cdef size_t columns = <size_t>ROWS * d if parts & COLUMNS else 0
    cdef size_t rows = ROWS * width if parts & BY_ROWS else 0
    cdef size_t singles = <size_t>ROWS * d // 2 if parts & SINGLES else 0
    made.reserve(count * (ROWS + columns + rows + singles) + headers)
    made.count = count
    made.tiles = <Tile*>(made.free + count * (ROWS + columns + rows + singles))
    for t in range(count):
        made.tiles[t].d, made.tiles[t].width = d, width
        made.tiles[t].weights = made.take(ROWS)
        made.tiles[t].columns = made.take(columns) if columns else NULL
        made.tiles[t].rows = made.take(rows) if rows else NULL
        made.tiles[t].singles = <float*>made.take(singles) if singles else NULL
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


cdef inline void copy_values(
    const real* start, const Block* block, int count, int at, Tile* tile
) noexcept nogil:
    """For narrow tables and other strides."""
    cdef Py_ssize_t i, c, down = block.row_step, across = block.column_step
    cdef const char* values = <const char*>start
    cdef double* columns = tile.columns
    cdef double* rows = tile.rows
    for i in range(count if rows != NULL else 0):
        for c in range(tile.d):
            rows[(at + i) * tile.width + c] = (<const real*>(values + i * down + c * across))[0]
    for c in range(tile.d if columns != NULL else 0):
        for i in range(count):
            columns[c * ROWS + at + i] = (<const real*>(values + i * down + c * across))[0]
    for c in range(tile.d if tile.singles != NULL else 0):
        for i in range(count):
            tile.singles[c * ROWS + at + i] = (<const real*>(values + i * down + c * across))[0]


cdef int append_rows(const Block* block, Py_ssize_t first, int at, Tile* tile) noexcept nogil:
    """Put as many rows as there is room for after the tile's first `at`, and return how many."""
    cdef int i, count = min(<Py_ssize_t>ROWS - at, block.n - first)
    cdef const char* start = block.values + first * block.row_step
    cdef Py_ssize_t size = sizeof(float) if block.single else sizeof(double)
    if block.column_step == size and min(count, tile.d) >= LEAST_COPIED:
        loops().copy_rows(start, block.row_step, block.single, count, at, tile)
    elif block.single:
        copy_values(<const float*>start, block, count, at, tile)
    else:
        copy_values(<const double*>start, block, count, at, tile)
    for i in range(count):
        tile.weights[at + i] = 1 if block.weights == NULL else block.weights[first + i]
    return count


cdef void pad_tile(Tile* tile, int count) noexcept nogil:
    """The padding repeats a row, so that its density is finite if that row's is."""
    cdef Py_ssize_t i, c
    tile.n = (count + STRIP - 1) // STRIP * STRIP
    for i in range(count, tile.n):
        tile.weights[i] = 0
        for c in range(tile.d if tile.columns != NULL else 0):
            tile.columns[c * ROWS + i] = tile.columns[c * ROWS]
        for c in range(tile.d if tile.singles != NULL else 0):
            tile.singles[c * ROWS + i] = tile.singles[c * ROWS]


cdef int load_tile(const Block* block, Py_ssize_t first, Tile* tile) noexcept nogil:
    """Returns the number of rows, without the padding."""
    cdef int count = append_rows(block, first, 0, tile)
    pad_tile(tile, count)
    return count
