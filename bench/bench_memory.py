"""Peak resident memory beyond the input and the result, each in a fresh process."""

from __future__ import annotations

import subprocess
import sys

import pytest

from .conftest import Record
from .effort import size

SECTION = "Memory"
SHARES_THE_MACHINE = True
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")

_PROGRAM = """
import pathlib, numpy as np, dmm

def resident(field):
    return 1024 * int(pathlib.Path("/proc/self/status").read_text().split(field)[1].split()[0])

mixture = dmm.Mixture([0.3, 0.3, 0.4], [30, 50, 70], sigma=5)
x = mixture.sample({n}, rng=0)
data = {data}
pathlib.Path("/proc/self/clear_refs").write_text("5")
before = resident("VmRSS:")
result = {call}
print(resident("VmHWM:") - before - getattr(result, "nbytes", 0))
"""


def extra_megabytes(call: str, data: str = "x") -> float:
    program = _PROGRAM.format(call=call, data=data, n=size(10**7, 10**4))
    return max(int(subprocess.check_output([sys.executable, "-c", program])), 0) / 1e6


def bench_fit(record: Record) -> None:
    arrays = [f"x.astype({dtype!r})" for dtype in ("f8", "f4", "f2", "i8", "u1", ">f8")]
    arrays += ["np.repeat(x, 2)[::-2]", "np.ma.array(x, mask=x > 80)"]
    worst = max(
        extra_megabytes(f"dmm.fit(data, 3, refine={refine})", data)
        for data in size(arrays, arrays[-1:])
        for refine in (False, True)
    )
    record("`fit` of 1e7, refined or not: the worst of 8 dtypes and layouts", worst, at_most=16)


def bench_stream(record: Record) -> None:
    call = "dmm.fit((x + 1e-3 * i for i in range(100)), 3, refine=True)"
    name = "A refined fit to a stream of 1e9, beyond one chunk"
    record(name, max(extra_megabytes(call) - 80, 0), at_most=50)


def bench_prediction(record: Record) -> None:
    methods = ("predict", "predict_proba", "logpdf")
    worst = max(extra_megabytes(f"mixture.{method}(x)") for method in methods)
    record("`predict`, `predict_proba` or `logpdf` of 1e7", worst, at_most=16)


@pytest.mark.parametrize("cov", [25, None])
def bench_multivariate(record: Record, cov: float | None) -> None:
    data = "np.random.default_rng(0).normal(0, 5, (len(x) // 10, 10)) + x[::10, None]"
    extra = extra_megabytes(f"dmm.fit_multivariate(data, 3, cov={cov})", data)
    record(f"`fit_multivariate` of an 80 MB matrix, `cov={cov}`", extra, at_most=40)
