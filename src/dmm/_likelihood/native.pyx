# The compiled code of this folder, as one module. Each file builds on those before it.

include "model.pxi"
include "statistics.pxi"
include "newton.pxi"
include "ascent.pxi"
include "pooling.pxi"
include "starts.pxi"
include "additions.pxi"
include "search.pxi"
include "maximise.pxi"
