"""The one-dimensional entry points."""
