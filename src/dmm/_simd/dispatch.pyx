# The tables of vector loops, for the instruction set chosen at import.

import os

cdef extern from "sets.h" nogil:
    int dmm_has_set(int set)

# In the order of sets.h.
_NAMES = ("portable", "avx2", "avx512")


def simd_paths():
    """The instruction sets this build can use on this processor, fastest first."""
    return [name for index, name in enumerate(_NAMES) if dmm_has_set(index)][::-1]


def use_simd(name):
    global instruction_set, scan_loops, mixture_loops
    if name not in simd_paths():
        raise ValueError(f"DMM_SIMD is {name!r}, but this machine has only {simd_paths()}")
    instruction_set = _NAMES.index(name)
    scan_loops = dmm_scan_loops_for(instruction_set)
    mixture_loops = dmm_mixture_loops_for(instruction_set)


use_simd(os.environ.get("DMM_SIMD") or simd_paths()[0])
