# The only calls from compiled code into Python: the semidefinite program, and mpmath.

from .._base.native cimport MAX_MOMENTS, from_sequence, to_array
from .._family.native cimport Variance

import numpy as np
from . import precise, sdp


cdef int read_atoms(x, w, Atoms* atoms) except -1:
    atoms.k = from_sequence(x, atoms.x, MAX_MOMENTS)
    return from_sequence(w, atoms.w, atoms.k)


cdef int project_by_sdp(const Curve* curve, bint keep_if_better, Atoms* atoms) except -1 nogil:
    """Returns whether cvxpy vouches for the result."""
    cdef Atoms found
    cdef int j
    with gil:
        rows = np.array([to_array(curve.rows[j], curve.order + 1) for j in range(curve.order)])
        answer = sdp.project(rows, curve.low, curve.high)
        if answer is None:
            return False
        x, w, vouched = answer
        read_atoms(x, w, &found)
        if not keep_if_better or curve_distance(curve, &found) < curve_distance(curve, atoms):
            atoms[0] = found
        return vouched


cdef int solve_precisely(
    const double* raw, int k, bint free_sigma, Variance* variance, Atoms* atoms, int* digits
) except -1 nogil:
    """Replace the atoms, a free variance and the digits, unless the moments turn out invalid."""
    with gil:
        known = None if free_sigma else (variance.constant, variance.linear, variance.quadratic)
        answer = precise.solve(to_array(raw, 2 * k + free_sigma), known)
        if answer is not None:
            x, w, constant, digits[0] = answer
            read_atoms(x, w, atoms)
            # A root of exactly zero is rounding's doing: the data has more than k values.
            variance.constant = constant or variance.constant
    return 0
