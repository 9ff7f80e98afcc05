"""What version 2 of a stored sketch adds: geometric bins and ties."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import dmm
from dmm._base import storage

from ..helpers import assert_same_fit, draw
from .test_sketch import SHAPES, shards

FIXTURES = Path(__file__).parents[1] / "fixtures"
# The data of sketch-v1.json, and of sketch-v2.json.
FIRST = np.r_[np.arange(60) / 8, 20 + np.arange(40) / 8]
SECOND = np.r_[-3.0, np.zeros(3), np.full(25, 0.3), 1.25 ** np.arange(-35, 36)]


def fields(sketch):
    return json.loads(sketch.to_json())


def fixture(name):
    return dmm.Sketch.from_json((FIXTURES / name).read_text("utf-8"))


def slow_geometric(x, bins):
    """Drop the fewest trailing bits, rounding down, that leave at most `bins` values."""
    sizes = np.abs(x).view(np.uint64)
    for dropped in range(64):
        down = np.maximum(sizes >> dropped << dropped, 1).view(float)
        up = np.minimum(((sizes - 1 >> dropped) + 1) << dropped, 0x7FEFFFFFFFFFFFFF).view(float)
        edges, counts = np.unique(np.select([x > 0, x < 0], [down, -up]), return_counts=True)
        if len(edges) <= bins:
            break
    return {"dropped_bits": dropped, "edges": edges.tolist(), "counts": counts.tolist()}


@pytest.mark.parametrize("bins", [4, 100, 4096])
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if "tied" not in shape])
def test_geometric_bins_depend_on_the_values_alone(simd, shape, bins):
    x = SHAPES[shape][:30_000]
    parts = [dmm.Sketch(2, bins=bins).update(part) for part in shards(np.sort(x), 1)]
    want = slow_geometric(x, bins)
    for sketch in (
        dmm.Sketch(2, bins=bins).update(x),
        dmm.Sketch(2, bins=bins).update(x, np.ones(len(x))),
        dmm.Sketch(2, bins=bins).update(iter(shards(x, 0))),
        sum(dmm.Sketch.from_json(part.to_json()) for part in parts),
    ):
        assert fields(sketch)["by_scale"] == want


@pytest.mark.parametrize("size", [1000, 7000, 20_000, 200_000])
@pytest.mark.parametrize("arrange", [np.sort, np.random.default_rng(0).permutation])
def test_ties_survive_pooling_merging_and_storage(size, arrange):
    spikes = {0.3: 30_000, 2.7: 6000}
    x = arrange(np.r_[draw([0, 4], 164_000), np.repeat(list(spikes), list(spikes.values()))])
    total = sum(dmm.Sketch(2).update(x[i : i + size]) for i in range(0, len(x), size))
    ties = fields(pickle.loads(pickle.dumps(total)))["ties"]
    found = dict(zip(ties["values"], ties["counts"], strict=True))
    for value, count in spikes.items():
        assert found.pop(value) == pytest.approx(count, abs=0.012 * len(x))
    assert max(found.values(), default=0) < 0.002 * len(x)


def test_version_2():
    sketch = fixture("sketch-v2.json")
    assert (sketch.max_k, sketch.bins, sketch.n) == (2, 32, 100)
    assert fields(sketch)["by_scale"] == slow_geometric(SECOND, 32)
    ties = fields(sketch)["ties"]
    assert ties["counts"][ties["values"].index(0.3)] == 25
    assert fields(sketch.update(FIRST))["by_scale"] == slow_geometric(np.r_[SECOND, FIRST], 32)


@pytest.mark.filterwarnings("ignore::dmm.FitWarning")
def test_a_pooled_sketch_of_version_1_goes_on_without_geometric_bins():
    fresh = dmm.Sketch(2, bins=64).update(FIRST)
    old = fixture("sketch-v1.json")
    for sketch in (old + fresh, fresh + old, fixture("sketch-v1.json").update(FIRST)):
        restored = dmm.Sketch.from_json(sketch.to_json())
        assert restored == sketch
        assert fields(restored)["by_scale"] is None
        assert fields(restored)["histogram"] == fields(fresh + fresh)["histogram"]
        options = {"family": dmm.families.Exponential(), "refine": True}
        assert_same_fit(dmm.fit(restored, 1, **options), dmm.fit(FIRST, 1, **options), 0.02)


def test_an_exact_sketch_of_version_1_loses_nothing():
    old = fixture("600dc0d/sketch-rounded.json")
    held = fields(old)["histogram"]
    x = np.r_[np.repeat(held["edges"], np.array(held["counts"], int)), SHAPES["plain"]]
    assert fields(old.update(SHAPES["plain"]))["by_scale"] == slow_geometric(x, old.bins)


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("by_scale", {"dropped_bits": 64}),
        ("by_scale", {"edges": [2, 1], "counts": [1, 1]}),
        ("by_scale", {"edges": [], "counts": []}),
        ("by_scale", {"edges": list(range(33)), "counts": [1] * 33}),
        ("ties", {"values": [1], "counts": [-1]}),
        ("ties", {"values": [1, 2], "counts": [1]}),
        ("ties", {"values": list(range(513)), "counts": [1] * 513}),
    ],
)
def test_impossible_parts_are_refused(field, change):
    document = fields(fixture("sketch-v2.json"))
    document[field] |= change
    with pytest.raises(ValueError, match="damaged: ValueError"):
        dmm.Sketch.from_json(storage.dump("dmm.Sketch", 2, document))
