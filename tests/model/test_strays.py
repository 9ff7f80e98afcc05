"""What a fit records of rounding and strays, and the posterior that a value is one."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dmm

from ..helpers import gaussians
from .recorded import recorded

FIXTURES = Path(__file__).parents[1] / "fixtures"
STRAYED = recorded(gaussians([0, 4], [0.25, 0.75]), resolution=0.5, outliers=0.1, span=200)


def test_the_posterior_follows_bayes_rule():
    x = np.array([-np.inf, -1e6, -4, 0, 2, 8, 50])
    mixture = recorded(gaussians([0, 4], [0.25, 0.75]), outliers=0.1, span=200)
    own = stats.norm([0, 4]).pdf(x[:, None]) @ [0.25, 0.75]
    assert_allclose(mixture.outlier_proba(x), 0.1 / 200 / (0.1 / 200 + 0.9 * own))
    assert_allclose(mixture.pdf(x), own)
    assert isinstance(mixture.outlier_proba(3), float)


def test_a_rounded_value_stands_for_its_cell():
    mixture = recorded(gaussians([0.5], sigma=0.05), resolution=1, outliers=0.1, span=10)
    assert_allclose(mixture.outlier_proba([0, 1, 2, np.inf]), [1 / 46, 1 / 46, 1, 1])


def test_without_strays_none_is_one():
    for mixture in (gaussians([0]), dmm.fit([1.0, 2, 4], 1)):
        assert_array_equal(mixture.outlier_proba([0, 1e300]), 0)
    with pytest.raises(ValueError, match="position 1"):
        STRAYED.outlier_proba([0, np.nan])


def test_they_are_stored():
    text = (FIXTURES / "mixture-v3.json").read_text("utf-8")
    for again in (dmm.Mixture.from_json(text), pickle.loads(pickle.dumps(STRAYED))):
        assert (again.info.resolution, again.info.outliers) == (0.5, 0.1)
        assert_allclose(again.outlier_proba([0, 7]), STRAYED.outlier_proba([0, 7]))
    assert json.loads(text)["version"] == 3
    assert pickle.loads((FIXTURES / "info-v2.pickle").read_bytes()) == STRAYED.info
    assert pickle.loads(pickle.dumps(STRAYED.info)) == STRAYED.info


@pytest.mark.parametrize("name", ["mixture-v1.json", "mixture-v2.json", "600dc0d/info.pickle"])
def test_older_forms_have_neither(name):
    content = (FIXTURES / name).read_bytes()
    info = dmm.Mixture.from_json(content).info if "json" in name else pickle.loads(content)
    assert (info.resolution, info.outliers) == (0, 0) and info.n > 0
