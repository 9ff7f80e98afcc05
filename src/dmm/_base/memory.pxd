# Heap memory, without the GIL.

from libc.stdlib cimport malloc


cdef inline void* allocate(size_t size) except NULL nogil:
    cdef inline void* memory = malloc(size if size else 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory
