"""The compiled core. Each file uses only those included before it."""

include "_kernels/common.pxi"

# Samples to a summary.
include "_kernels/reader.pxi"
include "_kernels/power_sums.pxi"
include "_kernels/few_values.pxi"
include "_kernels/histogram.pxi"
include "_kernels/counter.pxi"
include "_kernels/scan.pxi"
include "_kernels/summary.pxi"

# Moments to atoms.
include "_kernels/polynomial.pxi"
include "_kernels/family.pxi"
include "_kernels/hermite.pxi"
include "_kernels/quadrature.pxi"
include "_kernels/rounding.pxi"
include "_kernels/lindsay.pxi"
include "_kernels/linear_algebra.pxi"
include "_kernels/projection.pxi"
include "_kernels/weighting.pxi"
include "_kernels/problem.pxi"
include "_kernels/frame.pxi"
include "_kernels/separation.pxi"
include "_kernels/denoise.pxi"
include "_kernels/bounded_sigma.pxi"
include "_kernels/moment_fit.pxi"

# Bins to the maximum-likelihood fit.
include "_kernels/cells.pxi"
include "_kernels/likelihood.pxi"
include "_kernels/climb.pxi"
include "_kernels/starts.pxi"
include "_kernels/refine.pxi"

# What Python calls.
include "_kernels/diagnose.pxi"
include "_kernels/solver.pxi"
include "_kernels/rows.pxi"
include "_kernels/predict.pxi"
include "_kernels/steps.pxi"
