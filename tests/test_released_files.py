"""What a release stored opens whole. The expected values were recorded by that release."""

import json
import pickle
from pathlib import Path

import pytest

from .observe import observe, open_stored

RELEASE = Path(__file__).parent / "fixtures" / "600dc0d"
EXPECTED = dict(map(json.loads, (RELEASE / "expected.jsonl").read_text("utf-8").splitlines()))
PICKLES = [name for name in EXPECTED if name.endswith(".pickle")]

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


def assert_matches(got, want, where, tolerance=1e-8):
    if isinstance(want, dict):
        assert isinstance(got, dict) and got.keys() == want.keys(), where
        for key in want:
            here = 0.02 if key.startswith("~") else tolerance
            assert_matches(got[key], want[key], f"{where}.{key}", here)
    elif isinstance(want, list):
        assert isinstance(got, list) and len(got) == len(want), where
        for index, pair in enumerate(zip(got, want, strict=True)):
            assert_matches(*pair, f"{where}[{index}]", tolerance)
    elif isinstance(want, float):
        assert got == pytest.approx(want, rel=tolerance, abs=tolerance, nan_ok=True), where
    else:
        assert got == want and type(got) is type(want), where


def test_every_stored_file_has_expected_values():
    assert {path.name for path in RELEASE.iterdir()} == {*EXPECTED, "expected.jsonl"}


@pytest.mark.parametrize("name", EXPECTED)
def test_opens_whole(name):
    assert_matches(observe(open_stored(RELEASE / name)), EXPECTED[name], name)


@pytest.mark.parametrize("name", PICKLES)
def test_can_be_stored_again(name):
    again = pickle.loads(pickle.dumps(open_stored(RELEASE / name)))
    assert_matches(observe(again), EXPECTED[name], name)


@pytest.mark.parametrize("name", ["many-troubled.pickle", "many-troubled-reasons-cached.pickle"])
def test_failed_rows_keep_their_cause_and_place(name):
    fits = open_stored(RELEASE / name)
    assert "NaN" in fits.reasons[2] and "position 7" in fits.reasons[2]
    with pytest.raises(ValueError, match=r"row 3 .*inf at position 8"):
        fits[3]


def test_failed_rows_keep_their_family_and_group():
    assert "Poisson" in open_stored(RELEASE / "many-outside-support.pickle").reasons[1]
    with pytest.raises(ValueError, match=r"group 2 .*position 2007"):
        open_stored(RELEASE / "many-troubled-groups.pickle")[2]
