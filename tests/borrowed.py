"""Run scikit-learn's own installed tests of GaussianMixture on dmm's class.

python tests/borrowed.py [pytest options]
"""

import sys
import tempfile

import pytest
import sklearn.mixture

from dmm.sklearn import GaussianMixture

MODULES = ["sklearn.mixture.tests.test_gaussian_mixture", "sklearn.mixture.tests.test_mixture"]


class CheckTheSwap:
    def pytest_collection_modifyitems(self, items):
        assert all(item.module.GaussianMixture is GaussianMixture for item in items)


def main(options):
    sklearn.mixture.GaussianMixture = GaussianMixture
    # An empty file keeps this project's settings, which turn warnings into errors, out of it.
    with tempfile.NamedTemporaryFile(suffix=".ini") as empty:
        settings = ["-c", empty.name, "-p", "no:cacheprovider", "-q", "--disable-warnings"]
        return pytest.main([*settings, "--pyargs", *MODULES, *options], [CheckTheSwap()])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
