# The compiled code of this folder, as one module.

include "tails.pxi"
include "law.pxi"
include "counts.pxi"
include "gamma.pxi"
include "gaussian.pxi"
include "binomial.pxi"
include "negative_binomial.pxi"
include "poisson.pxi"
include "normal_scale.pxi"
