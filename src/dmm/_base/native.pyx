# The compiled code of this folder, as one module.

cimport numpy as cnp

cnp.import_array()

include "buffers.pxi"
include "codes.pxi"
include "interrupt.pxi"
include "sizes.pxi"
include "linear_algebra.pxi"
include "polynomial.pxi"
