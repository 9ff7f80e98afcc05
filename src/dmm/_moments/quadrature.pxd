from .._base.sizes cimport MAX_ATOMS, MAX_MOMENTS
from .._family.law cimport Variance

cdef struct Atoms:
    int k
    double x[MAX_ATOMS]
    double w[MAX_ATOMS]

cdef struct Recurrence:
    # The monic orthogonal polynomials obey P[j+1] = (x - alpha[j]) P[j] - beta[j] P[j-1], and
    # pivot[j] = E[P[j]**2] is the j-th pivot of the Hankel matrix.
    int rank  # leading pivots that are positive; the next one is stored too, if there is one
    double alpha[MAX_MOMENTS]
    double beta[MAX_MOMENTS]
    double pivot[MAX_MOMENTS]

cdef void chebyshev(const double* moments, int order, Recurrence* out) noexcept nogil
cdef void orthogonal_polynomial(const Recurrence* rule, int degree, double* out) noexcept nogil
cdef void sort_atoms(Atoms* atoms) noexcept nogil
cdef void remove_atom(Atoms* atoms, int at) noexcept nogil
cdef void join_atoms(Atoms* atoms, int left) noexcept nogil
cdef void gauss_rule(const Recurrence* rule, int k, Atoms* out) noexcept nogil
cdef int mixture_recurrence(
    const Atoms* atoms, const Variance* variance, int degree, Recurrence* out
) except -1 nogil


cdef inline void set_single_atom(Atoms* atoms, double x) noexcept nogil:
    atoms.k, atoms.x[0], atoms.w[0] = 1, x, 1
