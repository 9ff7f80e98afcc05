# Many small fits in one loop without the GIL.

cimport numpy as cnp
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t

from .._base.native cimport MAX_K, OUTSIDE_LIMITS, Failure, Watch, spend
from .._core cimport Workspace, check_plan, solve_digest, solve_orders, workspace
from .._family.native cimport SHAPE
from .._moments.native cimport Fit, Problem, Record
from .._summary.native cimport Digest, PowerSums, SampleSets, close_digest, open_digest

import numpy as np


cdef tuple record_types():
    """The structs as NumPy types, so that their fields are declared once."""
    cdef Record record
    cdef Failure failure
    return np.asarray(<Record[:1]>&record).dtype, np.asarray(<Failure[:1]>&failure).dtype


RECORD, FAILURE = record_types()


cdef inline double beyond(const PowerSums* sums, Problem problem) noexcept nogil:
    """An end of the data that is outside the limits, given that one is."""
    return sums.low if sums.low < max(problem.clipped.low, problem.truncated.low) else sums.high


cdef class RowFitter:
    """Fits each of some sample sets into a row of `columns`; if `selecting`, at its best order."""

    cdef readonly dict columns
    # For each set, whether its weights average under a half, so that they are hardly frequencies.
    cdef readonly object light
    cdef SampleSets sets
    cdef Problem problem
    cdef bint selecting, has_shapes
    cdef double[:, ::1] weights, atoms, sigmas, shapes, bic, scores
    cdef int64_t[::1] sizes, orders
    cdef uint8_t[::1] is_light
    cdef Record* records
    cdef Failure* failures

    def __cinit__(self, SampleSets sets not None, Problem problem not None, bint selecting):
        check_plan(problem, sets.plan.order, sets.plan.bins)
        if selecting and not problem.refine:
            raise ValueError("orders are compared by their refined fits")
        self.sets, self.problem, self.selecting, self.columns = sets, problem, selecting, {}
        m, shape = sets.count, (sets.count, problem.k)
        self.weights, self.atoms = self.add("weights", shape), self.add("atoms", shape)
        self.sigmas, self.sizes = self.add("sigmas", shape), self.add("sizes", m, np.int64)
        self.has_shapes = problem.law.n_parameters > SHAPE
        if self.has_shapes:
            self.shapes = self.add("shapes", shape)
        self.records = <Record*>cnp.PyArray_DATA(self.add("records", m, RECORD))
        self.failures = <Failure*>cnp.PyArray_DATA(self.add("failures", m, FAILURE))
        self.light = self.is_light = np.zeros(m, np.uint8)
        if selecting:
            self.bic, self.scores = self.add("bic", shape), self.add("scores", shape)
            self.orders = self.add("orders", m, np.int64)

    cdef cnp.ndarray add(self, str name, shape, dtype=float):
        return self.columns.setdefault(name, np.zeros(shape, dtype))

    cdef void store(self, int64_t row, const Fit* fit) noexcept nogil:
        cdef int j
        for j in range(self.problem.k):
            self.weights[row, j] = fit.weights[j] if j < fit.k else 0
            self.atoms[row, j] = fit.atoms[min(j, fit.k - 1)]
            self.sigmas[row, j] = fit.sigmas[min(j, fit.k - 1)]
            if self.has_shapes:
                self.shapes[row, j] = fit.shapes[min(j, fit.k - 1)]
        self.sizes[row], self.records[row] = fit.k, fit.record

    cdef void store_failure(self, int64_t row, Failure failure) noexcept nogil:
        cdef int j
        for j in range(self.problem.k):
            self.atoms[row, j] = self.sigmas[row, j] = NAN
            if self.selecting:
                self.bic[row, j] = self.scores[row, j] = NAN
        self.failures[row] = failure

    cdef int solve(
        self, int64_t row, const Digest* digest, Workspace work, Watch* watch
    ) except -1 nogil:
        cdef Fit fits[MAX_K]
        cdef int j, best = 0
        if self.selecting:
            best = solve_orders(digest, self.problem, work, watch, fits)
        else:
            solve_digest(digest, self.problem, work, watch, fits)
        if fits[best].fault:
            self.store_failure(row, Failure(fits[best].fault, -1, 0))
            if fits[best].fault == OUTSIDE_LIMITS:
                self.failures[row].value = beyond(&digest.sums, self.problem)
            return 0
        self.store(row, &fits[best])
        if self.selecting:
            self.orders[row] = best + 1
            self.is_light[row] = digest.sums.sums[0] < 0.5 * digest.sums.rows
            for j in range(self.problem.k):
                self.bic[row, j], self.scores[row, j] = fits[j].bic, fits[j].score
        return 0

    def run(self, int64_t first, int64_t stop):
        """Fit rows `first` to `stop`, once each. Threads may run disjoint ranges at once."""
        cdef Workspace work = workspace(self.problem)
        cdef Watch watch = Watch(&self.sets.cancelled, 0)
        cdef int64_t row
        cdef Digest digest
        cdef Failure failure
        open_digest(&digest)
        try:
            with nogil:
                for row in range(max(first, <int64_t>0), min(stop, self.sets.count)):
                    self.sets.scan(row, &digest, &failure, &watch)
                    if failure.fault:
                        self.store_failure(row, failure)
                    else:
                        self.solve(row, &digest, work, &watch)
                    spend(&watch, 2000 * self.problem.k**2)
        finally:
            close_digest(&digest)
