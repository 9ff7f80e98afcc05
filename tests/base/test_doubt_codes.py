"""Every warning has a code, which survives storage."""

import dataclasses
import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest

import dmm
from dmm import Doubt

from ..helpers import draw, quietly
from ..observe import open_stored

RELEASE = Path(__file__).parents[1] / "fixtures" / "600dc0d"
X = draw([0, 4], 600)


@pytest.mark.parametrize(
    ("doubt", "call"),
    [
        (Doubt.FEW_VALUES, lambda: dmm.fit([1, 1, 2], 2)),
        (Doubt.SIGMA_TOO_LARGE, lambda: dmm.fit(X, 1, sigma=50)),
        (Doubt.OUTSIDE_INTERVAL, lambda: dmm.fit(X, 1, sigma=1, interval=(20, 30))),
        (Doubt.LEFT_OUT, lambda: dmm.fit_unbounded(np.append(X, X + 1e6), 1, sigma=1)),
    ],
)
def test_the_warning_and_the_record_agree(doubt, call):
    with pytest.warns(dmm.FitWarning) as caught:
        fit = call()
    assert doubt in fit.info.doubts == {warning.message.doubt for warning in caught}
    assert dmm.Mixture.from_json(fit.to_json()).info == fit.info
    assert pickle.loads(pickle.dumps(fit.info)) == fit.info
    assert pickle.loads(pickle.dumps(caught[0].message)).doubt is caught[0].message.doubt
    assert json.loads(json.dumps(dataclasses.asdict(fit.info)))["n"] == fit.info.n


def records_in(result):
    if isinstance(result, dmm.Fits):
        return [result[row].info for row in np.flatnonzero(result.ok)]
    if isinstance(result, dmm.Selection):
        return [fit.info for fit in result.fits.values()]
    return [result if isinstance(result, dmm.FitInfo) else getattr(result, "info", None)]


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_released_fits_get_their_codes():
    found = set()
    for path in [*RELEASE.glob("*.pickle"), *RELEASE.glob("*.json")]:
        for info in filter(None, records_in(open_stored(path))):
            assert len(info.doubts) == len(info.warnings), path.name
            found |= info.doubts
    assert {Doubt.FEW_VALUES, Doubt.COLLAPSED, Doubt.LEFT_OUT, Doubt.SIGMA_TOO_LARGE} <= found


@pytest.mark.parametrize(
    "make",
    [
        lambda: dmm.fit(X, 2),
        lambda: dmm.fit(X, 2).info,
        lambda: dmm.Sketch(2).update(X),
        lambda: dmm.select(X, 2),
        lambda: dmm.fit_many(X.reshape(2, -1), 2, family=None),
        lambda: dmm.FitWarning("text"),
        lambda: Doubt.ROUGH,
    ],
)
def test_pickles_name_no_private_module(make):
    stored = pickle.dumps(quietly(make))
    names = [arg for _, arg, _ in pickletools.genops(stored) if str(arg).startswith("dmm.")]
    assert names == [] and type(pickle.loads(stored)) is type(quietly(make))


def test_a_newer_pickle_asks_for_an_upgrade():
    with pytest.raises(ValueError, match=r"version 99 .* upgrade dmm"):
        dmm._load("Fits", {"version": 99})
