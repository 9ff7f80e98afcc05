# Many small fits in one loop without the GIL.

cimport numpy as cnp
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.string cimport memset

from .._base.codes cimport Failure
from .._base.interrupt cimport Watch, spend
from .._core cimport Workspace, check_plan, solve_digest, workspace
from .._data.blocks cimport open_source
from .._moments.problem cimport Fit, Problem, Record
from .._summary.scan cimport Digest, Plan, Samples, close_digest, open_digest, scan_range
from .._summary.summary cimport Summary, read_plan

import numpy as np

cnp.import_array()

cdef struct Layout:
    # Bytes from one row to the next.
    Py_ssize_t values, mask, weights


cdef tuple record_types():
    """The structs as NumPy types, so that their fields are declared once."""
    cdef Record record
    cdef Failure failure
    return np.asarray(<Record[:1]>&record).dtype, np.asarray(<Failure[:1]>&failure).dtype


RECORD, FAILURE = record_types()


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
        check_plan(problem, self.plan.order, self.plan.bins)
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
        shape = (self.count, problem.k)
        self.weights, self.atoms, self.sigmas = np.empty(shape), np.empty(shape), np.empty(shape)
        self.sizes = np.empty(self.count, np.int64)
        self.records, self.failures = np.empty(self.count, RECORD), np.empty(self.count, FAILURE)

    cdef int scan_row(
        self, int64_t row, Digest* digest, Failure* failure, Watch* watch
    ) except -1 nogil:
        cdef Samples samples = self.samples
        cdef int64_t start = self.offsets[row] if self.ragged else 0
        cdef int64_t stop = self.offsets[row + 1] if self.ragged else self.length
        samples.values.data += row * self.layout.values
        if samples.values.mask != NULL:
            samples.values.mask += row * self.layout.mask
        if samples.weights.data != NULL:
            samples.weights.data += row * self.layout.weights
        scan_range(&samples, &self.plan, start, stop, digest, failure, watch)
        return spend(watch, stop - start)

    cdef void store(self, int64_t row, Fit* fit, Failure failure) noexcept nogil:
        cdef int j, k = self.problem.k
        cdef double* weights = <double*>cnp.PyArray_DATA(self.weights) + row * k
        cdef double* atoms = <double*>cnp.PyArray_DATA(self.atoms) + row * k
        cdef double* sigmas = <double*>cnp.PyArray_DATA(self.sigmas) + row * k
        if failure.fault:
            memset(fit, 0, sizeof(Fit))
            fit.atoms[0], fit.sigmas[0] = NAN, NAN
        cdef int last = max(fit.k - 1, 0)
        for j in range(k):
            weights[j] = fit.weights[j] if j < fit.k else 0
            atoms[j], sigmas[j] = fit.atoms[min(j, last)], fit.sigmas[min(j, last)]
        (<int64_t*>cnp.PyArray_DATA(self.sizes))[row] = fit.k
        (<Record*>cnp.PyArray_DATA(self.records))[row] = fit.record
        (<Failure*>cnp.PyArray_DATA(self.failures))[row] = failure

    def fit_summary(self, int64_t row, Summary summary not None):
        """Replace one result by the fit to a summary."""
        cdef Watch watch = Watch(NULL, 0)
        cdef Fit fit
        solve_digest(&summary.digest, self.problem, workspace(self.problem), &watch, &fit)
        self.store(row, &fit, Failure(fit.fault, -1, 0))

    def fail(self, int64_t row, int fault, int64_t position, double value):
        """Replace one result by a fault."""
        cdef Fit fit
        self.store(row, &fit, Failure(fault, position, value))

    def cancel(self):
        """Make every `run` raise KeyboardInterrupt soon."""
        self.cancelled = True

    def run(self, int64_t first, int64_t stop):
        """Fit rows `first` to `stop`. Threads may run disjoint ranges at once."""
        cdef Workspace work = workspace(self.problem)
        cdef Watch watch = Watch(&self.cancelled, 0)
        cdef int64_t row
        cdef Digest digest
        cdef Failure failure
        cdef Fit fit
        open_digest(&digest)
        try:
            with nogil:
                for row in range(max(first, <int64_t>0), min(stop, self.count)):
                    self.scan_row(row, &digest, &failure, &watch)
                    if not failure.fault:
                        solve_digest(&digest, self.problem, work, &watch, &fit)
                        failure = Failure(fit.fault, -1, 0)
                    self.store(row, &fit, failure)
                    spend(&watch, 2000 * self.problem.k**2)
        finally:
            close_digest(&digest)
