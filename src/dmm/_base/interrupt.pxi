# Lets long loops without the GIL notice Ctrl-C, or another thread's order to stop.

from cpython.exc cimport PyErr_CheckSignals


cdef int look(Watch* watch) except -1 nogil:
    watch.work = 0
    with gil:
        if watch.cancelled != NULL and watch.cancelled[0]:
            raise KeyboardInterrupt
        return PyErr_CheckSignals()
