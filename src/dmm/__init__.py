"""Mixture models at memory speed, by the denoised method of moments.

>>> import dmm
>>> x = dmm.Mixture([0.3, 0.7], [-2, 2], sigma=1).sample(1_000_000, rng=0)
>>> dmm.fit(x, 2).means.round(1)
array([-2.,  2.])
"""

from . import _released, families, metrics, moments  # noqa: F401
from ._base.doubts import Doubt, FitWarning
from ._base.pickles import _load  # noqa: F401
from ._data.intervals import Intervals
from ._fit.fit import fit
from ._fit.fits import Fits
from ._fit.many import fit_many, select_many
from ._fit.select import select
from ._fit.selection import Selection
from ._fit.unbounded import fit_unbounded
from ._model.info import FitInfo
from ._model.mixture import Mixture
from ._multivariate import MultivariateMixture, fit_multivariate, select_multivariate
from ._multivariate.choice.selection import MultivariateSelection as _MultivariateSelection  # noqa: F401
from ._populations.populations import populations
from ._populations.result import Populations
from ._prior import Posterior, Prior, deconvolve
from ._resampling.bootstrap import bootstrap
from ._resampling.significance import order_test
from ._resampling.uncertainty import BootstrapResult, OrderTestResult
from ._resampling.uncertainty import ConfidenceInterval as _ConfidenceInterval  # noqa: F401
from ._resampling.uncertainty import Parameters as _Parameters  # noqa: F401
from ._summary.sketch import Sketch

__all__ = [
    "BootstrapResult",
    "Doubt",
    "FitInfo",
    "FitWarning",
    "Fits",
    "Intervals",
    "Mixture",
    "MultivariateMixture",
    "OrderTestResult",
    "Populations",
    "Posterior",
    "Prior",
    "Selection",
    "Sketch",
    "bootstrap",
    "deconvolve",
    "families",
    "fit",
    "fit_many",
    "fit_multivariate",
    "fit_unbounded",
    "metrics",
    "moments",
    "order_test",
    "populations",
    "select",
    "select_many",
    "select_multivariate",
]


def __getattr__(name: str) -> object:
    """Load on first use what is slow to import."""
    if name == "sklearn":
        import importlib

        return importlib.import_module(".sklearn", __name__)
    if name == "__version__":
        from importlib.metadata import version

        return version("dmm-mixture")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
