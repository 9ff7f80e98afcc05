"""The result of `select_multivariate`."""

from __future__ import annotations

from typing import Any

from ..._base.pickles import fields_of, stored
from ..._base.types import DataFrame
from ..._fit.selection import Model, Selection

# The most rows of the printed table.
_MOST_ROWS = 12


class TableModel(Model):
    """One covariance type at one order."""

    @property
    def label(self) -> str:
        fit: Any = self.fit
        return str(fit._kind.name.lower())


class MultivariateSelection(Selection):
    """A `Selection` whose ``fits[k]`` is the best `MultivariateMixture` of order k, of any type."""

    @property
    def covariance_type(self) -> str:
        """That of the best fit."""
        return self._models[0].label

    def to_frame(self) -> DataFrame:
        """A pandas table of every model tried, best first.

        Returns
        -------
        pandas.DataFrame
            With the columns ``covariance_type``, ``k``, ``n_parameters``, ``log_likelihood``,
            ``bic``, ``score``, ``behind`` (the best score), ``doubtful`` and ``fit``.
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        return pd.DataFrame(
            {"covariance_type": model.label, "k": model.k}
            | {name: model.figure(name) for name in ("n_parameters", "log_likelihood")}
            | {"bic": model.bic, "score": model.score, "behind": self._behind(model)}
            | {"doubtful": model.doubtful, "fit": model.fit}
            for model in self._models
        )

    def __reduce__(self) -> tuple[Any, ...]:
        models = [tuple(model) for model in self._models]
        return stored("_MultivariateSelection", {"version": 1, "models": models})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Selection:
        return cls._of(TableModel(*row) for row in fields_of("Selection", state, 1)["models"])

    def __repr__(self) -> str:
        shown = self._models[:_MOST_ROWS]
        lines = [f"covariance {'k':>2} {'BIC':>15} {'score':>15} {'behind':>12}"]
        for model in shown:
            notes = ["best"] * (model is shown[0]) + ["doubtful"] * model.doubtful
            scores = f"{model.bic:>15.2f} {model.score:>15.2f} {self._behind(model):>12.2f}"
            lines.append(f"{model.label:<10} {model.k:>2} {scores}  {', '.join(notes)}".rstrip())
        if len(shown) < len(self._models):
            lines.append(f"and {len(self._models) - len(shown)} more, which to_frame() lists")
        return "\n".join(lines)
