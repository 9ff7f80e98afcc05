from .frame cimport Frame

cdef double bounded_variance(const Frame* frame, int k) except? -1 nogil
