# Reads a block of any real NumPy array as doubles, without copying the array.

cimport numpy as cnp
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int16_t, int32_t, int64_t, int8_t, uint16_t, uint32_t, uint64_t, uint8_t
from libc.string cimport memcpy, memset

ctypedef long double extended
ctypedef fused stored:
    int8_t
    int16_t
    int32_t
    int64_t
    uint8_t
    uint16_t
    uint32_t
    uint64_t
    float
    double
    extended


cdef int open_source(Source* source, cnp.ndarray values, cnp.ndarray mask) except -1:
    """Point at the last axis of `values`. The caller keeps both arrays alive."""
    memset(source, 0, sizeof(Source))
    if values is None:
        return 0
    cdef int last = cnp.PyArray_NDIM(values) - 1
    if last < 0 or not cnp.PyArray_ISNUMBER(values) or cnp.PyArray_ISCOMPLEX(values):
        raise TypeError("expected an array of real numbers")
    source.data = cnp.PyArray_BYTES(values)
    source.stride = cnp.PyArray_STRIDE(values, last)
    source.type = cnp.PyArray_TYPE(values)
    source.size = cnp.PyArray_ITEMSIZE(values)
    source.swapped = cnp.PyArray_ISBYTESWAPPED(values)
    if mask is not None:
        if cnp.PyArray_TYPE(mask) != cnp.NPY_BOOL or not cnp.PyArray_SAMESHAPE(mask, values):
            raise ValueError("the mask must be boolean and have the shape of the values")
        source.mask = cnp.PyArray_BYTES(mask)
        source.mask_stride = cnp.PyArray_STRIDE(mask, last)
    return 0


cdef inline void fetch(void* out, const char* item, size_t size, bint swapped) noexcept nogil:
    cdef size_t byte
    if swapped:
        for byte in range(size):
            (<char*>out)[byte] = item[size - 1 - byte]
    else:
        memcpy(out, item, size)


cdef void widen(stored* _kind, Source source, int64_t n, double* out) noexcept nogil:
    cdef stored item
    cdef int64_t i
    if source.stride == sizeof(stored) and not source.swapped:
        # With a stride that it knows, the compiler converts whole vectors.
        for i in range(n):
            fetch(&item, source.data + i * sizeof(stored), sizeof(stored), False)
            out[i] = <double>item
        return
    for i in range(n):
        fetch(&item, source.data + i * source.stride, sizeof(stored), source.swapped)
        out[i] = <double>item


cdef void widen_halves(Source source, int64_t n, double* out) noexcept nogil:
    cdef uint16_t item
    cdef int exponent, fraction
    cdef int64_t i
    for i in range(n):
        fetch(&item, source.data + i * source.stride, 2, source.swapped)
        exponent, fraction = (item >> 10) & 31, item & 1023
        if exponent == 31:
            out[i] = NAN if fraction else INFINITY
        elif exponent == 0:
            out[i] = fraction / 16777216.0
        else:
            out[i] = ((<int64_t>1024 + fraction) << (exponent - 1)) / 16777216.0
        out[i] *= 1 - 2 * (item >> 15)


cdef void copy_block(const Source* whole, int64_t start, int64_t n, double* out) noexcept nogil:
    cdef Source source = whole[0]
    cdef bint signed_ = cnp.PyTypeNum_ISSIGNED(source.type)
    source.data += start * source.stride
    if source.type == cnp.NPY_DOUBLE:
        widen(<double*>NULL, source, n, out)
    elif source.type == cnp.NPY_FLOAT:
        widen(<float*>NULL, source, n, out)
    elif source.type == cnp.NPY_FLOAT16:
        widen_halves(source, n, out)
    elif source.type == cnp.NPY_LONGDOUBLE and source.size == 8:
        # NumPy on Windows is built by MSVC, whose long double is shorter than MinGW's.
        widen(<double*>NULL, source, n, out)
    elif source.type == cnp.NPY_LONGDOUBLE:
        widen(<extended*>NULL, source, n, out)
    elif source.size == 8 and signed_:
        widen(<int64_t*>NULL, source, n, out)
    elif source.size == 8:
        widen(<uint64_t*>NULL, source, n, out)
    elif source.size == 4 and signed_:
        widen(<int32_t*>NULL, source, n, out)
    elif source.size == 4:
        widen(<uint32_t*>NULL, source, n, out)
    elif source.size == 2 and signed_:
        widen(<int16_t*>NULL, source, n, out)
    elif source.size == 2:
        widen(<uint16_t*>NULL, source, n, out)
    elif signed_:
        widen(<int8_t*>NULL, source, n, out)
    else:
        widen(<uint8_t*>NULL, source, n, out)


cdef const double* read_block(
    const Source* source, int64_t start, int64_t n, double* buffer
) noexcept nogil:
    if source.data == NULL:
        return NULL
    if is_plain(source, cnp.NPY_DOUBLE):
        return <const double*>source.data + start
    copy_block(source, start, n, buffer)
    return buffer


cdef bint any_masked(const Source* source, int64_t start, int64_t n) noexcept nogil:
    cdef char found = 0
    cdef int64_t i
    if source.mask != NULL:
        for i in range(start, start + n):
            found |= source.mask[i * source.mask_stride]
    return found
