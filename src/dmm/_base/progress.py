"""The bar behind `progress=True`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self, TypeVar

from . import checks

Item = TypeVar("Item")

# Longer counts are easier to read as 1.2M.
_ABBREVIATED_FROM = 100_000


def _open_bar(**settings: Any) -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            'progress=True needs tqdm: pip install tqdm, or pip install ".[progress]" in the '
            "source folder of dmm"
        ) from error
    return tqdm(**settings)


class Progress:
    """A tqdm bar on standard error if `shown`, the user's `progress`, is true; otherwise nothing.

    Use it in a `with` block, so that an error or Ctrl-C closes the bar, and advance it from the
    calling thread only. A `total` of None shows a count without an end.
    """

    def __init__(
        self, shown: Any = False, name: str = "", total: float | None = None, unit: str = "it"
    ) -> None:
        self.shown, self._bar = checks.flag(shown, "progress"), None
        if self.shown:
            large = total is not None and total >= _ABBREVIATED_FROM
            self._bar = _open_bar(desc=name, total=total, unit=unit, unit_scale=large)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, amount: float = 1) -> None:
        if self._bar is not None:
            self._bar.update(amount)

    def expect(self, total: float) -> None:
        """Set the total, once it is known or when it changes."""
        if self._bar is not None:
            # Only `reset` resizes the widget of a notebook.
            done, self._bar.unit_scale = self._bar.n, total >= _ABBREVIATED_FROM
            self._bar.reset(total)
            self._bar.update(done)

    def over(
        self, items: Iterable[Item], size: Callable[[Item], float] | None = None
    ) -> Iterator[Item]:
        """Yield the items, and advance by 1, or by its `size`, when each has been dealt with."""
        for item in items:
            yield item
            self.advance(1 if size is None else size(item))
