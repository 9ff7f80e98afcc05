import os

import pytest
from hypothesis import HealthCheck, settings

from dmm._simd import dispatch

os.environ.setdefault("MPLBACKEND", "Agg")
# Parallel test workers inherit this; a thread pool in each would only compete with the others.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=5000)
settings.load_profile("seeded")


@pytest.fixture(params=dispatch.simd_paths())
def simd(request):
    """Run the test on every instruction set that this machine has."""
    dispatch.use_simd(request.param)
    yield request.param
    dispatch.use_simd(os.environ.get("DMM_SIMD") or dispatch.simd_paths()[0])
