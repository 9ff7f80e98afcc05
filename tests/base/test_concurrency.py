"""Threads, forks and Ctrl-C."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import dmm
from dmm._base.threads import map_in_order

from ..helpers import allow_doubts, draw, run_python


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_results_come_in_order_when_tasks_outnumber_the_queue(workers):
    assert list(map_in_order(str, range(50), workers)) == list(map(str, range(50)))


@allow_doubts
def test_concurrent_calls_agree_with_serial_ones():
    def work(seed):
        x = draw([0], 6000, seed)
        return [
            dmm.fit(x, 3, sigma=1, solver="sdp"),
            dmm.fit(draw(range(0, 40, 4), 4000, seed, sigma=0.3), 10),
            *dmm.fit_many(x.reshape(6, -1), 2, refine=True, workers=2),
        ]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == list(map(work, range(4)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_calls_after_a_fork():
    code = """
        import os, numpy as np, dmm
        x = np.random.default_rng(0).normal(size=5_000_000)
        def work():
            return dmm.fit(x, 2, workers=2), dmm.fit_many(x.reshape(50, -1), 2, workers=2)[7]
        before = work()
        if os.fork() == 0:
            os._exit(40 + (work() == before))
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert run_python(code) == "41"


@pytest.mark.skipif(os.name != "posix", reason="elsewhere os.kill ends the process")
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        "dmm.fit_many(np.broadcast_to(row, (10**6, 1000)), 8, refine=True, workers=workers)",
        "dmm.select_many(np.broadcast_to(row, (10**6, 1000)), 8, workers=workers)",
        "dmm.fit_many((ones := np.broadcast_to(1, 10**14)), 2, groups=ones, workers=workers)",
        "dmm.fit_unbounded(np.broadcast_to(1.0, 10**14), 2, workers=workers)",
        "dmm.fit_many(np.broadcast_to(1.0, (4, 10**14)), 2, workers=workers)",
        "dmm.fit(np.broadcast_to(1.0, 10**14), 2, workers=workers)",
    ],
)
def test_ctrl_c_interrupts_calls_that_would_take_hours(call, workers):
    code = f"""
        import faulthandler, os, signal, threading, numpy as np, dmm
        signal.signal(signal.SIGINT, signal.default_int_handler)
        faulthandler.dump_traceback_later(30, exit=True)
        row, workers = np.random.default_rng(0).normal(size=1000), {workers}
        threading.Timer(0.25, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert run_python(code) == "interrupted"
