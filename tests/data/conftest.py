import dask
import pytest

from dmm._data import lazy
from dmm._summary import sets


@pytest.fixture
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def small_slices(monkeypatch):
    """Take the routes of large data with a few hundred values."""
    monkeypatch.setattr(lazy, "SLICE_VALUES", 64)
    monkeypatch.setattr(sets, "_ROWS_AT_ONCE", 50)
    monkeypatch.setattr(sets, "_FEWEST_SUMMARISED", 20)
