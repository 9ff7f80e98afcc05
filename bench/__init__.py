"""Benchmarks of an installed dmm. See docs/benchmarks.md."""
