# The compiled code of this folder, as one module.

include "jets.pxi"
include "tails.pxi"
include "law.pxi"

include "student_t.pxi"
include "skew_normal.pxi"
include "log_normal.pxi"
include "weibull.pxi"
include "beta.pxi"

# The families whose moments can be fitted, at least if their shape is known.
include "moment_law.pxi"
include "gaussian.pxi"
include "counts.pxi"
include "poisson.pxi"
include "binomial.pxi"
include "negative_binomial.pxi"
include "gamma.pxi"
include "normal_scale.pxi"
