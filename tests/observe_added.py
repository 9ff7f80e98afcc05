"""All that a program written against release a286fd1 can see: `observe`, and what was added."""

import copy
import warnings

import numpy as np

import dmm
from dmm.sklearn import GaussianMixture, MomentMixture

from . import observe as first
from .observe import attempt, attributes, plain

FRAME_COLUMNS = "component weight atom sigma n_components n log_likelihood resolution outliers"
ROWS_BY_NOISE = {
    "gaussian": {"sigma": [1, 0.5, 2]},
    "binomial": {"trials": [9, 4, 8]},
    "poisson": {"exposure": [1, 0.5, 2]},
}


def of_info(info):
    if info is None:
        return None
    doubts = sorted(doubt.value for doubt in info.doubts)
    return {**attributes(info, "resolution", "outliers"), "doubts": doubts}


def of_mixture(mixture):
    return {
        "info": of_info(mixture.info),
        "thresholds": plain(mixture.thresholds()),
        "outlier_proba": attempt(mixture.outlier_proba, [1, 7, 9, 40]),
        "at_atoms": [attempt(call, mixture.atoms) for call in (mixture.pdf, mixture.predict)],
    }


def of_fits(fits):
    table = fits.to_frame()
    names = [table.columns[0], *FRAME_COLUMNS.split(), "k", "bic", "ok", "doubtful"]
    labels = [] if fits.groups is None else [g for g in fits.groups.tolist() if isinstance(g, str)]
    return {
        **attributes(fits, "k", "bic", "scores"),
        "infos": [of_info(fits[row].info) for row in np.flatnonzero(fits.ok)],
        "by_name": {label: attempt(lambda name: fits[name].atoms, label) for label in labels},
        "to_frame": {name: table[name].tolist() for name in names if name in table},
    }


def of_selection(selection):
    infos = [of_info(fit.info) for fit in selection.fits.values()]
    return {"scores": plain(list(selection.scores.items())), "infos": infos}


def of_multivariate(mixture):
    def parameters(mixture):
        return attributes(mixture, "weights", "means", "covariances")

    points = np.vstack([mixture.means + 0.75, mixture.means[:1] + 30])
    methods = ("pdf", "logpdf", "predict", "predict_proba", "outlier_proba")
    return {
        **parameters(mixture),
        **{name: plain(getattr(mixture, name)(points)) for name in methods},
        "cov": plain(getattr(mixture, "cov", None)),
        "info": {**first.observe_info(mixture.info), **of_info(mixture.info)},
        "sample": plain(mixture.sample(2, rng=0)),
        "repr": repr(mixture),
        "restored": parameters(dmm.MultivariateMixture.from_json(mixture.to_json())),
    }


def of_gaussian_mixture(estimator):
    settings = """n_components covariance_type tol reg_covar max_iter n_init init_params
        weights_init means_init precisions_init random_state warm_start verbose verbose_interval"""
    points = estimator.means_ + 0.75
    methods = ("predict", "predict_proba", "score_samples", "score", "aic", "bic")
    # Cloning, printing and refitting read every argument, also those of later releases.
    again = copy.deepcopy(estimator).set_params(random_state=0)
    X = again.sample(20_000)[0]
    return {
        "parameters": {name: estimator.get_params()[name] for name in settings.split()},
        **attributes(estimator, "weights_", "means_", "covariances_", "precisions_"),
        **attributes(estimator, "precisions_cholesky_", "converged_", "n_features_in_"),
        **attributes(estimator, "n_iter_", "lower_bound_", "lower_bounds_"),
        **{name: plain(getattr(estimator, name)(points)) for name in methods},
        "repr": repr(estimator).partition("(")[0],
        "~refitted": again.fit(X).score(X),
    }


def of_bootstrap(result):
    parts = (result.standard_error, *result.confidence_interval, result.bootstrap_distribution)
    return {
        **attributes(result, "confidence_level", "unstable"),
        "fit": observe(result.fit),
        "parts": [attributes(part, "weights", "atoms", "sigma") for part in parts],
        "ends": plain(
            [result.confidence_interval.low.atoms, result.confidence_interval.high.atoms]
        ),
        "repr": repr(result),
    }


def of_order_test(result):
    return {
        **attributes(result, "statistic", "pvalue", "null_distribution"),
        "fits": [observe(result.null), observe(result.alternative)],
        "repr": repr(result),
    }


def of_intervals(intervals):
    return {
        **attributes(intervals, "lower", "upper", "counts", "n"),
        "~fit": first.parameters(dmm.fit(intervals, 1)),
        "repr": repr(intervals),
    }


def of_posterior(posterior):
    return {
        **attributes(posterior, "mean", "sd", "lfsr", "lfdr"),
        "interval": plain(posterior.interval(0.9)),
        "len": len(posterior),
    }


def of_prior(prior):
    restored = dmm.Prior.from_json(prior.to_json())
    return {
        **attributes(prior, "weights", "atoms", "noise", "shape", "log_likelihood", "gap"),
        "cdf": plain(prior.cdf([0, 0.5, 3])),
        "posterior": of_posterior(prior.posterior([0, 2, 7], **ROWS_BY_NOISE[prior.noise])),
        "repr": repr(prior),
        "restored": [restored == prior, hash(restored) == hash(prior)],
    }


ADDED_TO = {
    dmm.FitInfo: of_info,
    dmm.FitWarning: lambda warning: warning.doubt.value,
    dmm.Fits: of_fits,
    dmm.Mixture: of_mixture,
    dmm.Selection: of_selection,
    MomentMixture: lambda estimator: hasattr(estimator, "means_") and observe(estimator.mixture_),
}
OBSERVED_ANEW = {
    dmm.BootstrapResult: of_bootstrap,
    dmm.Intervals: of_intervals,
    dmm.MultivariateMixture: of_multivariate,
    dmm.OrderTestResult: of_order_test,
    dmm.Posterior: of_posterior,
    dmm.Prior: of_prior,
    GaussianMixture: of_gaussian_mixture,
}


def observe(result):
    kind = type(result)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dmm.FitWarning)
        if kind in OBSERVED_ANEW:
            return OBSERVED_ANEW[kind](result)
        seen = first.observe(result)
        mixture = seen.get("best", seen)
        if kind in (dmm.Mixture, dmm.Selection) and 0 in np.ravel(mixture["sigma"]):
            # The release refused point masses here, which was a fault.
            del mixture["to_scipy"]
        return {**seen, "added": ADDED_TO[kind](result)} if kind in ADDED_TO else seen


OBSERVERS = {"600dc0d": first.observe, "a286fd1": observe}
