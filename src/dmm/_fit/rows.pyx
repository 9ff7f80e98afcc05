# Many small fits in one loop without the GIL.

cdef enum:
    # Work, in samples read, between looks for Ctrl-C: some 20 ms.
    WORK_PER_CHECK = 1 << 24

cdef struct Layout:
    # Bytes from one row to the next.
    Py_ssize_t values, mask, weights


cdef inline Py_ssize_t row_stride(cnp.ndarray array):
    return cnp.PyArray_STRIDE(array, 0) if array is not None and array.ndim == 2 else 0


cdef class RowFitter:
    """Fits the rows of a matrix, or the runs of a vector between `offsets`, into its arrays."""

    cdef readonly cnp.ndarray weights, atoms, sigmas, sizes, records, failures
    cdef bint cancelled
    cdef Samples samples
    cdef Layout layout
    cdef Plan plan
    cdef Problem problem
    cdef const int64_t[::1] offsets
    cdef bint ragged
    cdef int64_t length, count
    cdef object references

    def __cinit__(
        self, cnp.ndarray values not None, cnp.ndarray mask, cnp.ndarray weights, offsets, plan,
        Problem problem not None,
    ):
        self.plan, self.problem, self.ragged = read_plan(plan), problem, offsets is not None
        self.plan.cancelled = &self.cancelled
        check_plan(&problem.settings, self.plan.order, self.plan.bins)
        if values.ndim != 2 - self.ragged or not (
            weights is None or cnp.PyArray_SAMESHAPE(values, weights)
        ):
            raise ValueError("values and weights must have the same, expected shape")
        open_source(&self.samples.values, values, mask)
        open_source(&self.samples.weights, weights, None)
        self.layout = Layout(row_stride(values), row_stride(mask), row_stride(weights))
        self.references = (values, mask, weights)
        self.length = values.shape[values.ndim - 1]
        if self.ragged:
            self.offsets = offsets
        self.count = len(offsets) - 1 if self.ragged else values.shape[0]
        shape = (self.count, problem.settings.k)
        self.weights, self.atoms, self.sigmas = np.empty(shape), np.empty(shape), np.empty(shape)
        self.sizes = np.empty(self.count, np.int64)
        self.records, self.failures = np.empty((self.count, 6)), np.empty((self.count, 3))

    cdef int64_t scan_row(self, int64_t row, Digest* digest, Failure* failure) except -1 nogil:
        """Returns the length of the row."""
        cdef Samples samples = self.samples
        cdef int64_t start = self.offsets[row] if self.ragged else 0
        cdef int64_t stop = self.offsets[row + 1] if self.ragged else self.length
        samples.values.data += row * self.layout.values
        if samples.values.mask != NULL:
            samples.values.mask += row * self.layout.mask
        if samples.weights.data != NULL:
            samples.weights.data += row * self.layout.weights
        scan_range(&samples, &self.plan, start, stop, digest, failure)
        return stop - start

    def cancel(self):
        """Make every `run` return soon, with the results unfinished."""
        self.cancelled = True

    def run(self, int64_t first, int64_t stop):
        """Fit rows `first` to `stop`. Threads may run disjoint ranges at once."""
        cdef double[:, ::1] weights = self.weights, atoms = self.atoms, sigmas = self.sigmas
        cdef double[:, ::1] records = self.records, failures = self.failures
        cdef int64_t[::1] sizes = self.sizes
        cdef const Settings* settings = &self.problem.settings
        cdef int64_t row, work = 0
        cdef int64_t solve_work = (100_000 if settings.refine else 2000) * settings.k**2
        cdef Digest digest
        cdef Failure failure
        cdef Fit fit
        cdef int j, last
        digest.histogram.bins = NULL
        try:
            with nogil:
                for row in range(max(first, <int64_t>0), min(stop, self.count)):
                    if self.cancelled:
                        break
                    work += self.scan_row(row, &digest, &failure) + solve_work
                    if not failure.fault:
                        solve_digest(&digest, settings, &fit)
                        failure = Failure(fit.fault, -1, 0)
                    if failure.fault:
                        memset(&fit, 0, sizeof(Fit))
                        fit.atoms[0], fit.sigmas[0] = NAN, NAN
                    sizes[row], last = fit.k, max(fit.k - 1, 0)
                    for j in range(settings.k):
                        weights[row, j] = fit.weights[j] if j < fit.k else 0
                        atoms[row, j] = fit.atoms[min(j, last)]
                        sigmas[row, j] = fit.sigmas[min(j, last)]
                    records[row, 0], records[row, 1] = fit.n, <int>fit.projector
                    records[row, 2], records[row, 3] = fit.digits, fit.residual
                    records[row, 4], records[row, 5] = fit.log_likelihood, fit.doubts
                    failures[row, 0], failures[row, 1] = <int>failure.fault, failure.position
                    failures[row, 2] = failure.value
                    if work > WORK_PER_CHECK:
                        check_interrupt()
                        work = 0
        finally:
            free(digest.histogram.bins)


def group_order(const int64_t[:] codes, int64_t count):
    """A stable counting sort: positions ordered by code, and where each code's run starts.

    Codes outside 0 to count - 1 are left out.
    """
    cdef int64_t[::1] starts = np.zeros(count + 2, np.int64), order
    cdef int64_t i
    with nogil:
        for i in range(codes.shape[0]):
            if 0 <= codes[i] < count:
                starts[codes[i] + 2] += 1
        for i in range(count):
            starts[i + 2] += starts[i + 1]
    order = np.empty(starts[count + 1], np.int64)
    for i in range(codes.shape[0]):
        if 0 <= codes[i] < count:
            order[starts[codes[i] + 1]] = i
            starts[codes[i] + 1] += 1
    return np.asarray(order), np.asarray(starts)[:count + 1]
