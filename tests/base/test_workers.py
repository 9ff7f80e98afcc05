"""The number of threads, and counts too large to serve."""

import os

import joblib
import numpy as np
import pytest

import dmm
from dmm._base import cores
from dmm._base.threads import count_workers, joblib_workers

from ..helpers import draw

X = draw([0, 6], 1000)


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "want"),
    [
        ("", {}, 8),
        ("0::/", {"cpu.max": "max 100000\n"}, 8),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "5000 100000\n"}, 1),
        ("0::/", {"cpu.max": "6400000 100000\n"}, 8),
        ("0::/", {"cpu.max": "?"}, 8),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000"}, 2),
        ("0::/a", {"b/cpu.max": "200000 100000"}, 8),
        ("3:cpu:/", version_1("cpu", -1), 8),
        ("3:cpu,cpuacct:/docker/id", version_1("cpu", 200000), 2),
        ("4:memory:/b\n3:cpu,cpuacct:/a", version_1("cpu,cpuacct/a", 400000), 4),
    ],
)
def test_all_workers_means_the_cpu_quota(membership, files, want, tmp_path, monkeypatch):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_HIERARCHY", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert count_workers(-1) == want


@pytest.mark.parametrize(
    "hint", [{}, {"prefer": "threads"}, {"require": "sharedmem"}, {"backend": "threading"}]
)
def test_joblib_gives_its_jobs_under_any_hint(hint):
    with joblib.parallel_config(**hint):
        assert joblib_workers() == 1
    with joblib.parallel_config(n_jobs=4, **hint):
        assert joblib_workers() == 4


@pytest.mark.parametrize(
    "call",
    [
        lambda workers: dmm.fit(X, 2, workers=workers),
        lambda workers: list(dmm.fit_many(X, 1, groups=np.arange(1000) % 2, workers=workers)),
        lambda workers: dmm.fit_multivariate(X.reshape(-1, 2), 1, workers=workers).means.tolist(),
    ],
)
def test_too_many_workers(call):
    assert call(60_000) == call(1)
    with pytest.raises(ValueError, match=r"workers must be.*up to"):
        call(10**9)


@pytest.mark.parametrize("weights", [None, np.ones(1000)])
@pytest.mark.parametrize("entry", [dmm.fit, dmm.bootstrap])
def test_too_many_batches(entry, weights):
    for data in (X, iter([X])):
        with pytest.raises(ValueError, match="batches must be at most"):
            entry(data, 2, batches=10**9)
    with pytest.raises(ValueError, match="more than the 1000 samples"):
        entry(X, 2, batches=200_000, sample_weight=weights)
