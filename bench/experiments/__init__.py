"""The experiments of the paper's section 6: python -m bench.experiments [--quick]."""
