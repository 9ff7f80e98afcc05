cimport numpy as cnp

cdef object to_array(const double* values, cnp.npy_intp n)
cdef int from_sequence(values, double* out, Py_ssize_t room) except -1
