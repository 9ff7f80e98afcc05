from .model cimport Model

cdef void restrain_strays(Model model) noexcept nogil
