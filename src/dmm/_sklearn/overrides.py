"""Whether the user has changed a step of scikit-learn's EM, which the compiled one would ignore."""

from __future__ import annotations

from typing import Any

from sklearn.mixture import GaussianMixture, _gaussian_mixture

PREDICTION = (
    "_estimate_log_gaussian_prob",
    "_estimate_log_prob",
    "_estimate_log_prob_resp",
    "_estimate_log_weights",
    "_estimate_weighted_log_prob",
)
FITTING = (
    *PREDICTION,
    "_check_parameters",
    "_compute_lower_bound",
    "_compute_precision_cholesky",
    "_e_step",
    "_estimate_gaussian_parameters",
    "_get_parameters",
    "_initialize",
    "_initialize_parameters",
    "_m_step",
    "_print_verbose_msg_init_beg",
    "_print_verbose_msg_init_end",
    "_print_verbose_msg_iter_end",
    "_set_parameters",
)


def _step(owner: Any, name: str) -> Any:
    """A method, or else a function that scikit-learn's methods call."""
    found = getattr(owner, name, None) or getattr(_gaussian_mixture, name, None)
    return getattr(found, "__func__", found)


_ORIGINAL = {name: _step(GaussianMixture, name) for name in FITTING}


def overridden(estimator: Any, names: tuple[str, ...]) -> str | None:
    """The first of these steps that a subclass, the instance or a patch has replaced."""
    return next((name for name in names if _step(estimator, name) is not _ORIGINAL[name]), None)
