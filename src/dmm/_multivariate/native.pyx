# cython: infer_types=True
# The folder's one extension module: the EM pass, and the compiled parts of the search.

cimport numpy as cnp
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport (
    INFINITY, M_PI, NAN, exp, fabs, fmax, fmin, isfinite, isnan, lgamma, log, log1p, sqrt
)
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from .._base.native cimport Watch, spend, to_array
from .._base.numeric cimport clamp, dot
from .._simd cimport dispatch

import numpy as np

from .._base.threads import map_in_order

cnp.import_array()

include "em/loops.pxi"
include "em/gaussians.pxi"
include "em/tiles.pxi"
include "em/singles.pxi"
include "em/student.pxi"
include "em/gaps.pxi"
include "em/evaluate.pxi"
include "em/sweep.pxi"
include "em/ascent.pxi"
include "search/degeneracy.pxi"
include "search/moves.pxi"
