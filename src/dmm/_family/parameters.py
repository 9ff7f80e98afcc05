"""Between theta, as the solver has it, and parameters under SciPy's names."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._base.types import Array, Floats
from .native import Law

Parameters = Mapping[str, Array]

# What SciPy assumes where these are not given.
_DEFAULTS = {"loc": 0.0, "scale": 1.0}
# Valid in every family. It stands in for a point mass, which has no shape.
_ANY_THETA = (0.5, 1.0, 1.0)


def is_point_mass(law: Law, theta: Floats) -> Array:
    """For rows of (mean, scale, shape). A family without a scale has one only at 0."""
    return np.asarray((theta[..., min(law.n_parameters - 1, 1)] == 0) & (not law.discrete))


def parameters_of(law: Law, theta: Floats) -> dict[str, Array]:
    """A point mass has a scale of 0, at its loc."""
    rows = theta.reshape(-1, 3)
    is_mass = is_point_mass(law, rows)
    with np.errstate(all="ignore"):
        parameters = law.to_parameters(*np.where(is_mass[:, None], _ANY_THETA, rows).T)
    if is_mass.any():
        if "loc" in parameters or rows[is_mass, 0].any():
            parameters["loc"] = np.where(is_mass, rows[:, 0], parameters.get("loc", 0.0))
        parameters["scale"] = np.where(is_mass, 0.0, parameters.get("scale", 1.0))
    return {name: np.reshape(values, theta.shape[:-1]) for name, values in parameters.items()}


def theta_of(law: Law, parameters: Parameters) -> Floats:
    """The inverse of `parameters_of`, for vectors. Invalid parameters give NaN or nonsense."""
    known = law.to_parameters(*np.array([_ANY_THETA]).T)
    is_mass = np.asarray(parameters.get("scale", 1) == 0)
    own = {name: parameters.get(name, _DEFAULTS.get(name)) for name in known}
    theta = np.zeros((len(next(iter(parameters.values()))), 3))
    with np.errstate(all="ignore"):
        for p, values in enumerate(law.to_theta(**own)):
            theta[:, p] = np.where(is_mass, 0.0 if p else parameters.get("loc", 0.0), values)
    return theta


def check_parameters(law: Law, family: object, parameters: Parameters) -> dict[str, Array]:
    """Complete them with those that the family fixes, and refuse any that it cannot have."""
    first, second = (law.to_parameters(*np.array([t]).T) for t in (_ANY_THETA, (0.25, 0.5, 3.0)))
    free = [name for name in first if first[name] != second[name]]
    allowed = {*first, *(() if law.discrete else _DEFAULTS)}
    if parameters.keys() - allowed or set(free) - parameters.keys() - _DEFAULTS.keys():
        raise TypeError(
            f"{family} takes the parameters {', '.join(free)}, as scipy.stats.{law.scipy_name} "
            f"names them, not {', '.join(parameters) or 'none'}"
        )
    size = len(next(iter(parameters.values())))
    usual = {name: _DEFAULTS.get(name, 0) if name in free else first[name][0] for name in first}
    complete = {name: np.full(size, value) for name, value in usual.items()} | dict(parameters)
    is_mass = np.broadcast_to(complete.get("scale", 1) == 0, size)
    for name, values in complete.items():
        value = usual.get(name, _DEFAULTS.get(name))
        if name not in free and (values != value)[~is_mass].any():
            raise ValueError(f"{family} has {name}={value:g}, not {values.tolist()}")
    _check_ranges(law, family, complete, is_mass)
    return {name: v for name, v in complete.items() if name in first or is_mass.any()}


def _check_ranges(law: Law, family: object, parameters: Parameters, is_mass: Array) -> None:
    from scipy import stats

    shown = ", ".join(f"{name}={values.tolist()}" for name, values in parameters.items())
    # SciPy gives no support for parameters outside their ranges.
    spread = {name: values[~is_mass] for name, values in parameters.items()}
    with np.errstate(invalid="ignore"):
        lowest = getattr(stats, law.scipy_name).support(**spread)[0]
    if np.isnan(lowest).any():
        raise ValueError(f"{shown} are not valid for scipy.stats.{law.scipy_name}")
    theta = theta_of(law, parameters)
    if not np.isfinite(theta).all() or (law.of_scales and not theta[~is_mass, 0].all()):
        raise ValueError(f"with {shown}, the mean of a component is beyond float64")
    if not (law.of_locations or np.isin(theta[is_mass, 0], mass_places(law)).all()):
        raise ValueError(f"{family} can have a point mass only on an edge of its support")


def mass_places(law: Law) -> tuple[float, ...]:
    """The edges of a continuous family's support, where a fixed atom is a point mass."""
    edges = (float(np.floor(law.low)), float(np.ceil(law.high)))
    return () if law.discrete else tuple(edge for edge in edges if np.isfinite(edge))
