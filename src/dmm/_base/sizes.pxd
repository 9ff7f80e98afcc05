cdef extern from "sizes.h" nogil:
    enum:
        MAX_K "DMM_MAX_K"
        MAX_ORDER "DMM_MAX_ORDER"
        MAX_MOMENTS "DMM_MAX_MOMENTS"
        MAX_ATOMS "DMM_MAX_ATOMS"
        MAX_SCORES "DMM_MAX_SCORES"
