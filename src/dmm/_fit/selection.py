"""The result of `select`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._base.pickles import fields_of, stored
from .._base.types import DataFrame
from .._base.underflow import allow_underflow
from .._family.base import Family
from .._model.axes import axes_or_new, shade
from .._model.mixture import Mixture

# The most rows that the printed table of several families has.
_MOST_ROWS = 12
# Scores closer than this are no clear evidence, and the plot's axis is linear below it.
_LINEAR_SCORES = 10


def name_of(family: Family | None) -> str:
    """As it is written, without the arguments that are left to be fitted."""
    if family is None:
        return "Gaussian"
    given = any(value is not None for value in vars(family).values())
    return repr(family) if given else type(family).__name__


class Model(NamedTuple):
    """One family at one order. `fixed` are the atoms that `fit` would have to be given."""

    k: int
    fit: Mixture
    bic: float
    score: float
    fixed: tuple[float, ...] = ()

    @property
    def label(self) -> str:
        atoms = ", ".join(f"{atom:g}" for atom in self.fixed)
        return name_of(self.fit.family) + (f", fixed=[{atoms}]" if atoms else "")

    @property
    def doubtful(self) -> bool:
        return bool(self.fit.info and self.fit.info.warnings)

    def figure(self, name: str) -> float:
        """From the fit's `info`, or NaN."""
        value = getattr(self.fit.info, name, None)
        return math.nan if value is None else value


@dataclass(frozen=True, repr=False)
class Selection:
    """The result of `select`. It prints as a table, best first.

    Attributes
    ----------
    fits : dict of int to Mixture
        The maximum-likelihood fit of each order; among several families, the best of that order.
    bic : dict of int to float
        The Bayesian information criterion of each of these; lower is better. It is infinite for a
        fit that collapsed onto tied values, whose likelihood means nothing.
    scores : dict of int to float
        What the order is chosen by: BIC, with further penalties for small samples and for very
        narrow components.
    """

    fits: dict[int, Mixture]
    bic: dict[int, float]
    scores: dict[int, float] = field(default_factory=dict)
    # Every model tried, best first.
    _models: tuple[Model, ...] = field(default=(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if not self.scores:
            object.__setattr__(self, "scores", dict(self.bic))
        models = self._models or [
            Model(k, self.fits[k], self.bic[k], score) for k, score in self.scores.items()
        ]
        object.__setattr__(self, "_models", tuple(sorted(models, key=lambda m: (m.score, m.k))))

    @classmethod
    def _of(cls, models: Iterable[Model]) -> Selection:
        """Of equal scores, the first wins."""
        tried = tuple(models)
        best = [
            min((model for model in tried if model.k == k), key=lambda model: model.score)
            for k in sorted({model.k for model in tried})
        ]
        fits, bic = {m.k: m.fit for m in best}, {m.k: m.bic for m in best}
        return cls(fits, bic, {m.k: m.score for m in best}, _models=tried)

    @property
    def k(self) -> int:
        """The order with the lowest score."""
        return min(self.scores, key=self.scores.__getitem__)

    @property
    def best(self) -> Mixture:
        """The fit of that order."""
        return self.fits[self.k]

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"fits": self.fits, "bic": self.bic, "scores": self.scores}
        return stored("Selection", {"version": 3, **state, "models": [*map(tuple, self._models)]})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Selection:
        fields = fields_of("Selection", state, 3)
        models = tuple(Model(*row) for row in fields.pop("models", ()))
        return cls(**fields, _models=models)

    def _behind(self, model: Model) -> float:
        gap = 0.0 if model is self._models[0] else model.score - self._models[0].score
        return math.inf if math.isnan(gap) else gap

    def to_frame(self) -> DataFrame:
        """A pandas table of every model tried, best first.

        Returns
        -------
        pandas.DataFrame
            With the columns ``family`` (its name), ``fixed`` (a tuple of atoms), ``k``,
            ``n_parameters``, ``log_likelihood``, ``bic``, ``score``, ``behind`` (the best score),
            ``misfit``, ``doubtful`` and ``fit``, which is the `Mixture`.

        Examples
        --------
        >>> import dmm
        >>> x = dmm.Mixture([0.5, 0.5], [0, 4], sigma=1).sample(1000, rng=0)
        >>> dmm.select(x, 3).to_frame()[["family", "k", "n_parameters"]]
             family  k  n_parameters
        0  Gaussian  2             4
        1  Gaussian  3             6
        2  Gaussian  1             2
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        return pd.DataFrame(
            {
                "family": name_of(model.fit.family),
                "fixed": model.fixed,
                "k": model.k,
                "n_parameters": model.figure("n_parameters"),
                "log_likelihood": model.figure("log_likelihood"),
                "bic": model.bic,
                "score": model.score,
                "behind": self._behind(model),
                "misfit": model.figure("misfit"),
                "doubtful": model.doubtful,
                "fit": model.fit,
            }
            for model in self._models
        )

    @allow_underflow
    def plot(self, ax: Any = None) -> Any:
        """Draw how far each model's score is behind the best. Needs the ``plot`` extra.

        Each family is a line over the orders. The axis is logarithmic from 10 up, and a model
        that collapsed is left out.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax, best = axes_or_new(ax), self._models[0]
        labels = list(dict.fromkeys(model.label for model in self._models))
        for place, label in enumerate(labels):
            line = sorted((m.k, self._behind(m)) for m in self._models if m.label == label)
            orders, gaps = np.array(line).T
            # The usual cycle has ten colours.
            style = "o-" if place < 10 else "s--"
            ax.plot(orders, np.where(np.isinf(gaps), np.nan, gaps), style, ms=4, label=label)
        ax.scatter([best.k], [0], s=150, facecolors="none", edgecolors=[shade(ax)], zorder=3)
        ax.set_yscale("symlog", linthresh=_LINEAR_SCORES)
        ax.set_ylim(-0.3 * _LINEAR_SCORES, 2 * max(ax.dataLim.y1, _LINEAR_SCORES))
        ax.set(xticks=list(self.fits), xlabel="components", ylabel="score behind the best")
        ax.legend(frameon=False, fontsize="small")
        return ax

    def __repr__(self) -> str:
        width = max(len(model.label) for model in self._models)
        several = len({model.label for model in self._models}) > 1
        shown = self._models[: _MOST_ROWS if several else None]

        def line(label: str, rest: str, misfit: str, notes: str = "") -> str:
            text = f"{label:<{width}} {rest} {misfit:>7}" if several else rest
            return f"{text}  {notes}".rstrip()

        lines = [line("family", f"{'k':>2} {'BIC':>15} {'score':>15} {'behind':>12}", "misfit")]
        for model in shown:
            notes = ["best"] * (model is shown[0]) + ["doubtful"] * model.doubtful
            scores = f"{model.bic:>15.2f} {model.score:>15.2f} {self._behind(model):>12.2f}"
            misfit = f"{model.figure('misfit'):.3f}"
            lines.append(line(model.label, f"{model.k:>2} {scores}", misfit, ", ".join(notes)))
        if len(shown) < len(self._models):
            lines.append(f"and {len(self._models) - len(shown)} more, which to_frame() lists")
        return "\n".join(lines)
