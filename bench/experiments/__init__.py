"""The experiments of the paper's section 6."""

from .show import figures

__all__ = ["figures"]
