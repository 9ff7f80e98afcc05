"""What all plots share: colours that suit the style, and limits that leave autoscaling on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import checks

# Shades, from 0 for the background to 1 for the main curve.
BARS, GUIDES = 0.15, 0.6
# The brightness of red, green and blue, by ITU-R BT.601.
_LUMA = np.array([0.299, 0.587, 0.114])


def axes_or_new(ax: Any) -> Any:
    return checks.optional_module("matplotlib.pyplot", "plot").subplots()[1] if ax is None else ax


def shade(ax: Any, strength: float = 1.0) -> tuple[float, ...]:
    """A colour between the background and black, or white if the background is dark."""
    colors = checks.optional_module("matplotlib.colors", "plot")
    # Behind a transparent figure, assume the opposite of the text.
    background = 1 - np.array(colors.to_rgb(ax.xaxis.label.get_color()))
    for layer in (ax.figure, ax):
        *colour, alpha = colors.to_rgba(layer.get_facecolor())
        background = alpha * np.array(colour) + (1 - alpha) * background
    foreground = float(background @ _LUMA < 0.5)
    return tuple(((1 - strength) * background + strength * foreground).clip(0, 1).tolist())


def rest_on_zero(ax: Any, artist: Any, x: float) -> None:
    """Start the y axis at 0, as a histogram does. `x` is any place where `artist` is drawn."""
    artist.sticky_edges.y.append(0)
    ax.update_datalim([(x, 0)], updatex=False)
    ax.autoscale_view()


@contextmanager
def scaled_to(
    ax: Any, low: float = -math.inf, high: float = math.inf, top: float = math.inf
) -> Iterator[None]:
    """Autoscaling ignores whatever is drawn in this block beyond `low`, `high` or `top`.

    Setting the limits instead would turn autoscaling off, and cut off later plots on these axes.
    """
    earlier = ax.dataLim.get_points().copy()
    yield
    corners = ax.dataLim.get_points().clip([low, -math.inf], [high, top])
    ax.dataLim.set_points(
        np.array([np.fmin(earlier[0], corners[0]), np.fmax(earlier[1], corners[1])])
    )
    ax.autoscale_view()
