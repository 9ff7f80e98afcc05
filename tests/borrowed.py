"""Run scikit-learn's own installed tests of GaussianMixture on dmm's class.

    python tests/borrowed.py [pytest options]

It fails unless exactly the tests in `PRIVATE` do.
"""

import sys
import tempfile

import pytest
import sklearn.mixture

from dmm.sklearn import GaussianMixture

MODULES = ["sklearn.mixture.tests.test_gaussian_mixture", "sklearn.mixture.tests.test_mixture"]
PRIVATE = {
    "test_gaussian_mixture_precisions_init": "calls _set_parameters and _initialize",
    "test_gaussian_mixture_all_init_does_not_estimate_gaussian_parameters": (
        "counts the calls of a private function"
    ),
}


class ExpectPrivateFailures:
    def pytest_collection_modifyitems(self, items):
        for item in items:
            assert item.module.GaussianMixture is GaussianMixture
            if reason := PRIVATE.get(item.originalname):
                item.add_marker(pytest.mark.xfail(reason=reason, strict=True))


def main(options):
    sklearn.mixture.GaussianMixture = GaussianMixture
    # An empty file keeps this project's settings, which turn warnings into errors, out of it.
    with tempfile.NamedTemporaryFile(suffix=".ini") as empty:
        settings = ["-c", empty.name, "-p", "no:cacheprovider", "-q", "--disable-warnings"]
        return pytest.main([*settings, "--pyargs", *MODULES, *options], [ExpectPrivateFailures()])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
