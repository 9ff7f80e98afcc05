"""Stored sketches and mixtures. The files in fixtures/ must open in every later release."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import dmm
from dmm import families

from ..helpers import assert_same_fit, draw, gaussians, histogram, quietly

FIXTURES = Path(__file__).parents[1] / "fixtures"
X = draw([0, 4], 9000)
STORED = {
    "sketch": dmm.Sketch(3).update(X),
    "weighted sketch": dmm.Sketch(16, bins=16).update(X * 1e-200, np.abs(X)),
    "empty sketch": dmm.Sketch(2),
    "few values": dmm.Sketch(3, bins=0).update([1, 1, 2]),
    "fit": dmm.fit(X, 2),
    "refined": dmm.fit(X, 2, refine=True, equal_variance=False),
    "unbounded": dmm.fit_unbounded(X, 2),
    "doubtful": quietly(dmm.fit, [1, 2], 2),
    "binomial": dmm.Mixture([1 / 3, 2 / 3], [0, 0.7], family=families.Binomial(np.int8(5))),
    "gamma": dmm.Mixture([1], [0.1], family=families.Gamma(2)),
}


@pytest.mark.parametrize("name", STORED)
def test_round_trip(name):
    stored = STORED[name]
    restore = type(stored).from_json
    reformatted = json.dumps(json.loads(stored.to_json()), indent=2, sort_keys=True)
    for text in (
        stored.to_json(),
        reformatted,
        reformatted.encode("utf-16"),
        "\ufeff" + reformatted,
    ):
        assert restore(text) == stored and restore(text).to_json() == stored.to_json()
    assert pickle.loads(pickle.dumps(stored)).to_json() == stored.to_json()


def test_a_restored_sketch_goes_on_as_the_original_would():
    original = dmm.Sketch(2).update(X[:5000])
    restored = dmm.Sketch.from_json(original.to_json())
    assert restored.update(X[5000:]) == original.update(X[5000:])


def test_sketch_version_1():
    x = np.r_[np.arange(60) / 8, 20 + np.arange(40) / 8]
    sketch = dmm.Sketch.from_json((FIXTURES / "sketch-v1.json").read_text("utf-8"))
    fresh = dmm.Sketch(2, bins=64).update(x)
    assert (sketch.max_k, sketch.bins, sketch.n) == (2, 64, 100)
    assert histogram(sketch) == histogram(fresh)
    assert_same_fit(dmm.fit(sketch + fresh, 2), dmm.fit(x, 2))


def test_sketch_version_1_of_few_values():
    sketch = dmm.Sketch.from_json((FIXTURES / "sketch-v1-few-values.json").read_text("utf-8"))
    assert quietly(dmm.fit, sketch, 2) == gaussians([1, 5], [0.75, 0.25], sigma=0)


def test_mixture_version_1():
    fit = dmm.Mixture.from_json((FIXTURES / "mixture-v1.json").read_text("utf-8"))
    assert_same_fit(fit, gaussians([3.6875, 22.4375], [0.6, 0.4], [2.16476, 1.44292]), 1e-5)
    assert (fit.info.n, fit.info.method, fit.info.warnings) == (100, "lindsay", ())
    assert fit.info.log_likelihood == pytest.approx(-270.2, abs=0.1)
    counts = dmm.Mixture.from_json((FIXTURES / "mixture-v1-family.json").read_text("utf-8"))
    assert counts == dmm.Mixture([0.25, 0.75], [0.1, 0.6], family=families.Binomial(12))


@pytest.mark.parametrize("name", ["sketch", "refined"])
def test_damage_is_reported(name):
    text, restore = STORED[name].to_json(), type(STORED[name]).from_json
    document = json.loads(text)
    for damaged in ("", text[: len(text) // 2], text.replace("9000", "9001"), b"\xff\x00\x01"):
        with pytest.raises(ValueError, match="damaged"):
            restore(damaged)
    for key in set(document) - {"format", "version"}:
        with pytest.raises(ValueError, match="damaged"):
            restore(json.dumps({name: v for name, v in document.items() if name != key}))
    with pytest.raises(ValueError, match=r"unknown .* version 99.*upgrade"):
        restore(json.dumps({**document, "version": 99}))
    with pytest.raises(TypeError, match="JSON text"):
        restore(document)


def test_the_wrong_format_is_named():
    with pytest.raises(ValueError, match=r"not a dmm\.Mixture.*dmm\.Sketch"):
        dmm.Mixture.from_json(STORED["sketch"].to_json())
