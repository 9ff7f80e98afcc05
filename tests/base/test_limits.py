"""Small thread stacks, and Ctrl-C inside compiled loops."""

import os

import pytest

from ..helpers import run_python


@pytest.mark.skipif("libasan" in os.environ.get("LD_PRELOAD", ""), reason="it pads every frame")
def test_fits_run_on_the_stack_of_a_musl_thread():
    code = """
        import threading, warnings
        import numpy as np, dmm
        warnings.simplefilter("ignore")
        X = np.random.default_rng(0).normal(size=(4, 300)) + np.arange(300) % 3 * 4
        threading.stack_size(128 * 1024)
        def work():
            dmm.fit_many(X, 1, refine=True, workers=2)
            dmm.fit_many(X, 8, sigma=1, workers=2)
            dmm.fit(X[0], 16, refine=True, equal_variance=False).predict_proba(X[1])
            print(dmm.select(X.ravel(), 5).k)
        thread = threading.Thread(target=work)
        thread.start()
        thread.join()
    """
    assert run_python(code) == "3"


def test_deep_json_is_refused_on_such_a_stack():
    code = """
        import threading, dmm
        threading.stack_size(128 * 1024)
        def work():
            for text in ("[" * 1000 + "]" * 1000, b'{"]}":' * 1000, '["]",' * 1000):
                try:
                    dmm.Mixture.from_json(text)
                except ValueError as error:
                    print(str(error).split()[-1], end=" ")
        threading.Thread(target=work).start()
    """
    assert run_python(code).split() == ["deeply"] * 3


@pytest.mark.parametrize(
    "call",
    [
        "dmm.fit(sketch, 16, refine=True, equal_variance=False)",
        "dmm.fit_many(np.broadcast_to(x[:4000], (10**5, 4000)), 8, refine=True)",
        "dmm.fit_many(np.broadcast_to(x[:4000], (10**5, 4000)), 8, refine=True, workers=2)",
        "dmm.Mixture([1 / 16] * 16, range(16), sigma=1).logpdf(np.broadcast_to(1.0, 10**8))",
        "dmm.fit(np.broadcast_to(1.0, 10**12), 2)",
    ],
)
def test_ctrl_c_stops_compiled_loops(call):
    """In processor time, which a busy machine does not stretch."""
    code = f"""
        import _thread, signal, threading, time, warnings
        import numpy as np, dmm
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        warnings.simplefilter("ignore")
        x = np.random.default_rng(0).standard_t(5, 2**20)
        sketch = dmm.Sketch(16, bins=2**18).update(x)
        def interrupt():
            global asked
            asked = time.process_time()
            _thread.interrupt_main()
        try:
            threading.Timer(0.3, interrupt).start()
            while True:
                {call}
        except KeyboardInterrupt:
            print(time.process_time() - asked)
    """
    assert float(run_python(code)) < 1
