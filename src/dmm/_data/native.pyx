# The compiled code of this folder, as one module.

cimport numpy as cnp

cnp.import_array()

include "blocks.pxi"
include "grouping.pxi"
include "numbering.pxi"
include "members.pxi"
