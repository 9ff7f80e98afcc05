"""What a release stored opens whole. The expected values were recorded by that release."""

import json
import pickle
from pathlib import Path

import pytest

from .observe import open_stored
from .observe_added import OBSERVERS

FIXTURES = Path(__file__).parent / "fixtures"
EXPECTED = {
    f"{release}/{name}": seen
    for release in OBSERVERS
    for name, seen in map(
        json.loads, (FIXTURES / release / "expected.jsonl").read_text("utf-8").splitlines()
    )
}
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


def assert_as_released(result, name):
    assert_matches(OBSERVERS[name.partition("/")[0]](result), EXPECTED[name], name)


def test_every_stored_file_has_expected_values():
    stored = {path.relative_to(FIXTURES).as_posix() for path in FIXTURES.glob("*/*")}
    assert stored == {*EXPECTED, *(f"{release}/expected.jsonl" for release in OBSERVERS)}


@pytest.mark.parametrize("name", EXPECTED)
def test_opens_whole(name):
    assert_as_released(open_stored(FIXTURES / name), name)


@pytest.mark.parametrize("name", PICKLES)
def test_can_be_stored_again(name):
    assert_as_released(pickle.loads(pickle.dumps(open_stored(FIXTURES / name))), name)


@pytest.mark.parametrize("release", OBSERVERS)
@pytest.mark.parametrize("name", ["many-troubled.pickle", "many-troubled-reasons-cached.pickle"])
def test_failed_rows_keep_their_cause_and_place(release, name):
    fits = open_stored(FIXTURES / release / name)
    assert "NaN" in fits.reasons[2] and "position 7" in fits.reasons[2]
    with pytest.raises(ValueError, match=r"row 3 .*inf at position 8"):
        fits[3]


@pytest.mark.parametrize("release", OBSERVERS)
def test_failed_rows_keep_their_family_and_group(release):
    assert "Poisson" in open_stored(FIXTURES / release / "many-outside-support.pickle").reasons[1]
    with pytest.raises(ValueError, match=r"group 2 .*position 2007"):
        open_stored(FIXTURES / release / "many-troubled-groups.pickle")[2]
