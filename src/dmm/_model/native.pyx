# The compiled code of this folder, as one module.

cimport numpy as cnp

cnp.import_array()

include "predict.pxi"
include "tails.pxi"
include "lookup.pxi"
include "inversion.pxi"
