"""The paper's estimator: one-dimensional moment fits along directions, with one covariance."""
