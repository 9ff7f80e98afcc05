"""A mixture with a chosen record, so that tests of the model do not depend on the solver."""

import math

import dmm


def recorded(mixture, *, resolution=0.0, outliers=0.0, span=1.0):
    record = {
        **dict.fromkeys(["residual", "log_likelihood", "projector", "doubts"], 0),
        "n": 100,
        "digits": 15,
        "resolution": resolution,
        "outliers": outliers,
        "heaping": 0,
        "misfit": math.nan,
        "outlier_log_density": -math.log(span),
    }
    parameters = (mixture.weights, mixture.atoms, mixture.sigma, mixture.family)
    return dmm.Mixture._trusted(*parameters, ("lindsay", record))
