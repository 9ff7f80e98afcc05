"""The class paths that pickles of release 0.1 name, and how each becomes today's class."""

from __future__ import annotations

import enum
import sys
from types import ModuleType
from typing import Any

import numpy as np

from . import _core
from ._fit.fits import Fits, as_records
from ._fit.native import FAILURE
from ._fit.selection import Selection
from ._fit.solve import Form
from ._model.info import read_info
from ._recording.options import Limits


class _Migrating:
    def __setstate__(self, state: dict[str, Any]) -> None:
        current = self.migrate(state)
        self.__dict__, self.__class__ = vars(current), type(current)

    def migrate(self, state: dict[str, Any]) -> Any:
        raise NotImplementedError


class _FitInfo(_Migrating):
    def migrate(self, state: dict[str, Any]) -> Any:
        return read_info(state)


class _Selection(_Migrating):
    def migrate(self, state: dict[str, Any]) -> Any:
        return Selection(state["fits"], state["bic"])


def _named(matrix: Any, dtype: np.dtype[Any], names: str) -> Any:
    records = np.zeros(len(matrix), dtype)
    for name, column in zip(names.split(), matrix.T, strict=True):
        records[name] = column
    return records


class _Fits(_Migrating):
    def migrate(self, state: dict[str, Any]) -> Any:
        fields = "n projector digits residual log_likelihood doubts"
        released = np.dtype([(name, float) for name in fields.split()])
        columns = {
            "weights": state["weights"],
            "atoms": state["atoms"],
            "sigmas": state["_sigmas"],
            "sizes": state["n_components"],
            "records": as_records(_named(state["_records"], released, fields)),
            "failures": _named(state["_failures"], FAILURE, "fault position value"),
        }
        return Fits(columns, Form.of(state["_options"]), state["groups"])


class _Options:
    """Only its attributes are read."""

    clipped = truncated = Limits()
    sigma = None


# Unpickling imports the package first, and then finds these modules already loaded.
for _path, _class in {
    "_info": _FitInfo,
    "_many": _Fits,
    "_options": _Options,
    "_select": _Selection,
}.items():
    _module = sys.modules[f"dmm.{_path}"] = ModuleType(f"dmm.{_path}")
    setattr(_module, _class.__name__.lstrip("_"), _class)

vars(_core)["Kind"] = enum.IntEnum("Kind", "GAUSSIAN COUNT GAMMA SQUARED", start=0)
