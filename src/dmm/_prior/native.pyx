# The compiled code of this folder, as one module.

cimport numpy as cnp

cnp.import_array()

include "pool.pxi"
include "sweeps.pxi"
include "summaries.pxi"
include "marginals.pxi"
