"""All that a program written against release 600dc0d can see of a result, as plain data.

A key that starts with "~" holds a fresh climb or a random mean, so it repeats only roughly.
"""

import copy
import functools
import json
import pickle
import warnings

import numpy as np

import dmm
from dmm.sklearn import MomentMixture

INFO = ("n", "method", "projected", "solver", "digits", "residual", "log_likelihood", "warnings")
MORE = np.array([-2.5, 0.0, 0.5, 3.0, 4.5])


def open_stored(path):
    if path.suffix == ".pickle":
        return pickle.loads(path.read_bytes())
    text = path.read_text("utf-8")
    return getattr(dmm, json.loads(text)["format"].removeprefix("dmm.")).from_json(text)


def plain(value):
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def attributes(result, *names):
    return {name: plain(getattr(result, name)) for name in names}


def attempt(function, *args):
    """The value, or the kind of refusal."""
    try:
        return plain(function(*args))
    except (TypeError, ValueError) as error:
        return "TypeError" if isinstance(error, TypeError) else "ValueError"


def opening(message):
    """Enough to tell the cause. A message that is stored as a code may be reworded."""
    return " ".join(message.split()[:3])


def observe_info(info):
    return info and attributes(info, *INFO)


def observe_family(family):
    names = [name for name in ("trials", "shape", "size") if hasattr(family, name)]
    return family and {"repr": repr(family), **attributes(family, *names)}


def parameters(mixture):
    return attributes(mixture, "weights", "atoms", "means", "sigma")


def observe_fit(mixture):
    return {
        **parameters(mixture),
        "family": observe_family(mixture.family),
        "info": observe_info(mixture.info),
    }


def observe_mixture(mixture):
    at_points = ("pdf", "logpdf", "pmf", "logpmf", "cdf", "sf")
    classifying = ("predict", "predict_proba", "posterior_mean")
    restored = dmm.Mixture.from_json(mixture.to_json())
    return {
        **observe_fit(mixture),
        **{name: attempt(getattr(mixture, name), [1, 2, 7]) for name in at_points + classifying},
        "ppf": attempt(mixture.ppf, [0.1, 0.8]),
        "moment": mixture.moment(3),
        "sample": plain(mixture.sample(3, rng=0)),
        "to_scipy": attempt(lambda: mixture.to_scipy().cdf(1.5)),
        "repr": repr(mixture),
        "restored": [
            restored == mixture,
            hash(restored) == hash(mixture),
            restored.info == mixture.info,
        ],
    }


def observe_sketch(sketch):
    seen = {
        **attributes(sketch, "max_k", "bins", "n"),
        "repr": repr(sketch),
        "fit": parameters(dmm.fit(sketch, sketch.max_k)),
        "added": parameters(dmm.fit(sketch + copy.copy(sketch).update(MORE), 2)),
        "restored": dmm.Sketch.from_json(sketch.to_json()) == sketch,
    }
    if sketch.bins:
        seen["~refined"] = attributes(dmm.fit(sketch, 2, refine=True), "weights", "atoms")
    return seen


def observe_row(fits, row):
    seen = observe_fit(fits[row])
    seen["info"]["warnings"] = [opening(message) for message in seen["info"]["warnings"]]
    return seen


def observe_fits(fits):
    names = ("weights", "atoms", "sigma", "n_components", "ok", "doubtful", "groups")
    return {
        **attributes(fits, *names),
        "reasons": [opening(reason) for reason in fits.reasons],
        "rows": [attempt(observe_row, fits, row) for row in range(len(fits))],
        "iterated": attempt(lambda: [fit.atoms for fit in fits]),
        "repr": repr(fits),
    }


def observe_selection(selection):
    return {
        "k": selection.k,
        "bic": plain(list(selection.bic.items())),
        "fits": [[k, observe_fit(fit)] for k, fit in selection.fits.items()],
        "best": observe_mixture(selection.best),
        "ranking": [line.split()[0] for line in repr(selection).splitlines()[1:]],
    }


def observe_multivariate(mixture):
    points = mixture.means + 0.75
    methods = ("pdf", "logpdf", "predict", "predict_proba")
    return {
        **attributes(mixture, "weights", "means", "cov"),
        **{name: plain(getattr(mixture, name)(points)) for name in methods},
        "info": observe_info(mixture.info),
        "sample": plain(mixture.sample(2, rng=0)),
        "repr": repr(mixture),
    }


def observe_estimator(estimator):
    settings = ("n_components", "refine", "covariance_type", "reg_covar", "random_state")
    seen = {"parameters": {name: estimator.get_params()[name] for name in settings}}
    if not hasattr(estimator, "means_"):
        return {**seen, "~fitted": plain(copy.copy(estimator).fit(MORE[:, None]).means_)}
    points = estimator.means_ + 0.75
    methods = ("predict", "predict_proba", "score_samples", "score", "aic", "bic")
    seen |= {
        **attributes(estimator, "weights_", "means_", "covariances_", "precisions_"),
        **attributes(estimator, "precisions_cholesky_", "converged_", "n_features_in_"),
        **{name: plain(getattr(estimator, name)(points)) for name in methods},
        "feature_names_in_": plain(getattr(estimator, "feature_names_in_", None)),
        "mixture_": observe(estimator.mixture_),
        "~sample": plain(copy.copy(estimator).set_params(random_state=0).sample(10**5)[0].mean(0)),
    }
    if estimator.n_features_in_ == 1:
        continued = copy.deepcopy(estimator).partial_fit(MORE[:, None])
        seen["partial_fit"] = continued.mixture_.info.n
        seen["~partial_fit"] = attributes(continued, "weights_", "means_", "covariances_")
    return seen


@functools.cache
def observers():
    """By class. The release did not export them all, so some are taken from results."""
    x = np.random.default_rng(0).normal(size=(200, 2))
    return {
        dmm.Mixture: observe_mixture,
        dmm.Sketch: observe_sketch,
        dmm.FitWarning: lambda warning: {"args": plain(warning.args), "text": str(warning)},
        MomentMixture: observe_estimator,
        type(dmm.fit(x[:, 0], 1).info): observe_info,
        type(dmm.fit_many(x.T, 1)): observe_fits,
        type(dmm.select(x[:, 0], 1)): observe_selection,
        type(dmm.fit_multivariate(x, 1)): observe_multivariate,
        **{getattr(dmm.families, name): observe_family for name in dmm.families.__all__},
    }


def observe(result):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dmm.FitWarning)
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        return observers()[type(result)](result)
