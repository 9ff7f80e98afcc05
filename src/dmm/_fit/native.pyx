# The compiled code of this folder, as one module.

cimport numpy as cnp

cnp.import_array()

include "rows.pxi"
