"""The module paths that released pickles name, and what stands behind them now."""

from __future__ import annotations

import sys
from types import ModuleType

from ._fit.many import Fits
from ._fit.options import Options
from ._fit.select import Selection
from ._model.info import FitInfo

_MOVED = {"_info": FitInfo, "_many": Fits, "_options": Options, "_select": Selection}

# Unpickling imports the package first, and then finds these already loaded.
for _name, _class in _MOVED.items():
    _module = sys.modules[f"dmm.{_name}"] = ModuleType(f"dmm.{_name}")
    setattr(_module, _class.__name__, _class)
