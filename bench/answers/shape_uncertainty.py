"""The coverage of the bootstrap and the size of the order test, for fitted shapes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import dmm
from dmm import families

from ..effort import size
from ..report import Figure

SECTION = "Resampling fitted shapes, in percent"
SAMPLES = size(40, 1)
# The fewest that reach the ends of a 95% interval, and the 5% level exactly.
RESAMPLES, SIMULATIONS = 39, 19
# The family, the parameters of its two components, and the point masses.
CASES = {
    "LogNormal": (families.LogNormal(), {"s": [0.5, 0.3], "scale": [1, 6]}, []),
    "Gamma": (families.Gamma(), {"a": [3, 30], "scale": [0.5, 0.3]}, []),
    "Weibull": (families.Weibull(), {"c": [1.5, 6], "scale": [1, 6]}, []),
    "Beta": (families.Beta(), {"a": [2, 14], "b": [12, 3]}, []),
    "NegativeBinomial": (families.NegativeBinomial(), {"n": [3, 20], "p": [0.5, 0.3]}, []),
    "Gamma, fixed=[0]": (families.Gamma(), {"a": [1, 3], "scale": [0, 2]}, [0]),
    "StudentT": (families.StudentT(), {"df": [4, 4], "loc": [0, 10], "scale": [1, 1]}, []),
    "SkewNormal": (families.SkewNormal(), {"a": [3, -2], "loc": [0, 8], "scale": [1, 1]}, []),
}


def figures() -> Iterator[Figure]:
    for name, (family, parameters, fixed) in CASES.items():
        truth = null = dmm.Mixture.from_parameters([0.4, 0.6], family, **parameters)
        if not fixed:
            first = {key: values[0] for key, values in parameters.items()}
            null = dmm.Mixture.from_parameters([1], family, **first)
        weights, shapes, rejected = [], [], []
        for seed in range(SAMPLES):
            rng = np.random.default_rng(seed)
            options = {"family": family, "fixed": fixed, "rng": rng}
            result = dmm.bootstrap(truth.sample(500, rng=rng), 2, n_resamples=RESAMPLES, **options)
            low, high = result.confidence_interval
            weights.append(low.weights[0] <= truth.weights[0] <= high.weights[0])
            for key, values in truth.parameters.items():
                held = (low.parameters[key] <= values) & (values <= high.parameters[key])
                shapes.extend(held[len(fixed) :])
            x = null.sample(100, rng=rng)
            test = dmm.order_test(x, len(null.atoms), n_resamples=SIMULATIONS, **options)
            rejected.append(test.pvalue <= 0.05)
        columns = {"Weights covered": weights, "Parameters covered": shapes, "Rejected": rejected}
        for column, hits in columns.items():
            yield Figure(name, 100 * np.mean(hits), section=SECTION, column=column)
