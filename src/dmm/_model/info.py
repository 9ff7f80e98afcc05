"""The record of how a fit was reached."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .._base.doubts import Doubt, Notes, describe_bits
from .._base.pickles import fields_of, stored
from .._moments.native import Projector
from .released_doubts import codes_of

# The struct of that name in _moments/native.pxd, as a dict or a NumPy record.
Record: TypeAlias = Mapping[str, Any]

# The low and high limits of clipping, and then of truncation.
NO_LIMITS = (-math.inf, math.inf, -math.inf, math.inf)
# The arguments of `read_record`.
Unread: TypeAlias = tuple[str, Record, tuple[float, ...]]

_PROJECTORS = {Projector.NOT_PROJECTED: None, Projector.COMPILED: "compiled", Projector.SDP: "sdp"}


@dataclass(frozen=True, kw_only=True)
class FitInfo:
    """How a fit was reached.

    Attributes
    ----------
    n : float
        The sample size: the number of values used, or their total weight.
    method : str
        ``"dmm"`` (Algorithm 2), ``"lindsay"`` (3), ``"unbounded"`` (4), ``"random"`` (5),
        ``"spectral"``, or ``"likelihood"`` where no moments were fitted.
    projected : bool
        Whether the moments had to be projected to be valid on the interval.
    solver : str or None
        What projected them: ``"compiled"`` or ``"sdp"``.
    digits : int
        Decimal digits of the arithmetic: 15, or more if the moments were ill-conditioned.
    residual : float
        How far the moment fit is from the estimated moments: the largest difference, relative to
        the size of that moment. It is at rounding level unless they were projected.
    log_likelihood : float or None
        The total log-likelihood, if refined. In one dimension it is computed on the bins.
    resolution : float
        The step that the values were taken as rounded to, given or detected. 0 if none.
    heaping : float
        The coarser step on which some values were taken to heap up, as on fives. 0 if none.
    misfit : float or None
        If refined in one dimension, the Kolmogorov distance between the data and the fit as it
        would have been recorded. Below ``0.83 / sqrt(n)``, which is noise, it is a lower bound.
    n_parameters : int or None
        If refined, the free parameters of the order that was asked for.
    aic, bic : float or None
        If refined, Akaike's and the Bayesian information criterion. Lower is better.
    converged : bool or None
        If refined, whether the ascent reached a maximum.
    outliers : float
        The share of the values that are outliers. 0 unless fitted with ``outliers=True``.
    warnings : tuple of str
        The message of each `FitWarning` that the fit deserved.
    doubts : frozenset of Doubt
        Their codes.
    """

    n: float
    method: str
    projected: bool
    solver: str | None
    digits: int
    residual: float
    log_likelihood: float | None
    resolution: float = 0.0
    heaping: float = 0.0
    misfit: float | None = None
    n_parameters: int | None = None
    outliers: float = 0.0
    warnings: tuple[str, ...]
    # The log of the outliers' even density, in the data's units and without their share.
    _outlier_log_density: float = field(default=0.0, repr=False)
    # As in NO_LIMITS, with None for the infinite ones, which JSON lacks.
    _limits: tuple[float | None, ...] = field(default=(None,) * 4, repr=False)
    # The Doubt of each warning, as text so that `dataclasses.asdict` stays fit for JSON.
    _codes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def doubts(self) -> frozenset[Doubt]:
        """The code of each message in `warnings`."""
        return frozenset(map(Doubt, self._codes))

    def _criterion(self, charge: float) -> float | None:
        if self.log_likelihood is None or self.n_parameters is None:
            return None
        return charge * self.n_parameters - 2 * self.log_likelihood

    @property
    def aic(self) -> float | None:
        """Twice the number of parameters, less twice the log-likelihood."""
        return self._criterion(2)

    @property
    def bic(self) -> float | None:
        """The number of parameters times ``log(n)``, less twice the log-likelihood."""
        return self._criterion(math.log(self.n))

    @property
    def converged(self) -> bool | None:
        """Whether the ascent reached a maximum; None without a likelihood."""
        return None if self.log_likelihood is None else Doubt.NOT_CONVERGED not in self.doubts

    @property
    def _notes(self) -> Notes:
        return dict(zip(map(Doubt, self._codes), self.warnings, strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("FitInfo", {"version": 3, **write_info(self)})

    @staticmethod
    def _restore(state: dict[str, Any]) -> FitInfo:
        return read_info(fields_of("FitInfo", state, 3))


def write_info(info: FitInfo) -> dict[str, Any]:
    """The fields as JSON and pickles hold them."""
    fields = dict(vars(info))
    fields["doubts"] = fields.pop("_codes")
    fields["stray_log_density"] = fields.pop("_outlier_log_density")
    fields["limits"] = fields.pop("_limits")
    return fields


def read_info(fields: dict[str, Any]) -> FitInfo:
    """The inverse of `write_info`. Older forms lack some fields, which keep their defaults."""
    fields = {**fields, "warnings": tuple(fields["warnings"])}
    codes = fields.pop("doubts") if "doubts" in fields else codes_of(fields["warnings"])
    fields["_outlier_log_density"] = fields.pop("stray_log_density", 0.0)
    fields["_limits"] = tuple(fields.pop("limits", (None,) * 4))
    return _checked(FitInfo(**fields, _codes=tuple(Doubt(code).value for code in codes)))


def _checked(info: FitInfo) -> FitInfo:
    """A checksum shows that a record is as it was written, but not that a fit wrote it."""
    if not 0 <= info.outliers < 1:
        raise ValueError(f"info.outliers must be a share from 0 to under 1, not {info.outliers}")
    if info.outliers and not math.isfinite(info._outlier_log_density):
        raise ValueError("info.stray_log_density must be finite")
    for name in ("n", "resolution", "heaping", "misfit", "n_parameters"):
        if not 0 <= (getattr(info, name) or 0) < math.inf:
            raise ValueError(f"info.{name} must be finite and at least 0")
    if len(info._limits) != len(NO_LIMITS) or not all(
        end is None or math.isfinite(end) for end in info._limits
    ):
        raise ValueError("info.limits must be four finite numbers or nulls")
    if len(info._codes) != len(info.warnings):
        raise ValueError("info.doubts must have a code for each of info.warnings")
    return info


def _worded(notes: Notes) -> dict[str, Any]:
    return {"warnings": tuple(notes.values()), "_codes": tuple(doubt.value for doubt in notes)}


def read_record(method: str, record: Record, limits: tuple[float, ...] = NO_LIMITS) -> FitInfo:
    """Interpret the record of the compiled solver."""
    projector, log_likelihood = _PROJECTORS[record["projector"]], float(record["log_likelihood"])
    return FitInfo(
        n=float(record["n"]),
        method=method,
        projected=projector is not None,
        solver=projector,
        digits=int(record["digits"]),
        residual=float(record["residual"]),
        log_likelihood=log_likelihood if math.isfinite(log_likelihood) else None,
        resolution=float(record["resolution"]),
        heaping=float(record["heaping"]),
        misfit=float(record["misfit"]) if math.isfinite(record["misfit"]) else None,
        n_parameters=int(record["n_parameters"]) if math.isfinite(record["misfit"]) else None,
        outliers=float(record["outliers"]),
        _outlier_log_density=float(record["outlier_log_density"]) if record["outliers"] else 0.0,
        _limits=tuple(float(end) if math.isfinite(end) else None for end in limits),
        **_worded(describe_bits(record["doubts"])),
    )


def combine(
    parts: Sequence[FitInfo],
    *,
    n: float,
    method: str,
    notes: Notes,
    log_likelihood: float | None = None,
    n_parameters: int | None = None,
    outliers: float = 0.0,
    outlier_log_density: float = 0.0,
) -> FitInfo:
    """The record of a fit assembled from several one-dimensional ones."""
    rank = list(_PROJECTORS.values()).index
    projector = max((part.solver for part in parts), key=rank, default=None)
    return FitInfo(
        n=n,
        method=method,
        projected=projector is not None,
        solver=projector,
        digits=max((part.digits for part in parts), default=15),
        residual=max((part.residual for part in parts), default=0.0),
        log_likelihood=log_likelihood,
        resolution=max((part.resolution for part in parts), default=0.0),
        n_parameters=n_parameters,
        outliers=outliers,
        _outlier_log_density=outlier_log_density,
        **_worded(notes),
    )
