"""What the mixtures in one dimension and in several share: the record, storage and equality."""

from __future__ import annotations

from typing import Any, ClassVar, Self

from .._base import storage
from .._base.pickles import stored
from .._base.types import Array
from .info import FitInfo, Unread, read_info, read_record, write_info


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    # Unlike its owner, a view of a read-only array cannot be made writeable again.
    return array.view()


class Result:
    """An immutable distribution, and the record of the fit that gave it."""

    __slots__ = ("_info",)
    _info: FitInfo | Unread | None
    # The class's name in `dmm`, and the latest version of its format.
    _NAME: ClassVar[str]
    _VERSION: ClassVar[int]

    def _fields(self) -> dict[str, Any]:
        """All but `info`, as JSON holds it."""
        raise NotImplementedError

    @classmethod
    def _of_fields(cls, fields: dict[str, Any]) -> Any:
        """The inverse of `_fields`, for every version so far."""
        raise NotImplementedError

    def _key(self) -> tuple[Any, ...]:
        """What makes two distributions equal."""
        raise NotImplementedError

    @property
    def info(self) -> FitInfo | None:
        """How the fit was reached; None if the mixture was not fitted."""
        return read_record(*self._info) if isinstance(self._info, tuple) else self._info

    def _document(self) -> dict[str, Any]:
        return {**self._fields(), "info": self.info and write_info(self.info)}

    @classmethod
    def _of_document(cls, document: dict[str, Any]) -> Self:
        result: Self = cls._of_fields(document)
        result._info = None if document["info"] is None else read_info(document["info"])
        return result

    def to_json(self) -> str:
        """Store the mixture and its `info`.

        Returns
        -------
        str
            Versioned JSON that `from_json` restores exactly, in this and later releases. Names of
            columns are kept if they are strings or integers.
        """
        return storage.dump(f"dmm.{self._NAME}", self._VERSION, self._document())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Restore a stored mixture.

        Parameters
        ----------
        text : str or bytes
            What `to_json` gave, in this or an earlier release.

        Returns
        -------
        Mixture or MultivariateMixture
            The mixture, with its `info`.
        """
        readers: dict[int, Any] = dict.fromkeys(range(1, cls._VERSION + 1), cls._of_document)
        result: Self = storage.load(text, f"dmm.{cls._NAME}", readers)
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return stored(self._NAME, self.to_json())

    @classmethod
    def _restore(cls, state: Any) -> Self:
        return cls.from_json(state)

    def __eq__(self, other: object) -> bool:
        """Only the distribution counts, and not `info` or the names of columns."""
        if not isinstance(other, Result) or other._NAME != self._NAME:
            return NotImplemented
        return self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())
