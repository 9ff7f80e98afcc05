"""The stored forms of fitted shapes."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import dmm
from dmm._base import storage
from dmm.families import LogNormal

FIXTURES = Path(__file__).parents[1] / "fixtures"
TEXT = (FIXTURES / "mixture-v4.json").read_text("utf-8")


def test_version_4_opens_whole():
    fit = dmm.Mixture.from_json(TEXT)
    assert (fit.family, fit.atoms[0], fit.info.n_parameters) == (LogNormal(), 0, 3)
    assert_allclose([fit.weights[0], *fit.parameters["scale"]], [0.25, 0, 20], rtol=0.05)
    assert json.loads(fit.to_json())["info"].items() >= json.loads(TEXT)["info"].items()
    assert pickle.loads((FIXTURES / "info-v3.pickle").read_bytes()) == fit.info
    assert pickle.loads((FIXTURES / "fits-v3.pickle").read_bytes())[0] == fit


@pytest.mark.parametrize(
    "change",
    [{"atoms": [0.0, 5.0]}, {"parameters": {"s": [1, -1], "scale": [0, 20]}}, {"parameters": None}],
)
def test_parameters_that_no_fit_gives_are_refused(change):
    fields = {
        k: v for k, v in json.loads(TEXT).items() if k not in ("format", "version", "checksum")
    }
    with pytest.raises(ValueError, match="damaged"):
        dmm.Mixture.from_json(storage.dump("dmm.Mixture", 4, fields | change))
