from .cells cimport Cell
from .model cimport Candidate, Model

cdef void add_cells(Model model, const Candidate* c, bint with_points) noexcept nogil
cdef double cell_mass(Model model, const Candidate* c, const Cell* cell) noexcept nogil
cdef double gain_from_boost(Model model, const Candidate* c) noexcept nogil
