"""What all plots share: colours that suit the style, and limits that leave autoscaling on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Floats

# Shades, from 0 for the background to 1 for the main curve.
BARS, GUIDES = 0.15, 0.6
# The brightness of red, green and blue, by ITU-R BT.601.
_LUMA = np.array([0.299, 0.587, 0.114])
# A legend of more entries than this is set small, and one of twice as many in two columns.
_FEW_ENTRIES = 5
# As shares of the axes: the gap around a legend, and the least height that it leaves to the data.
_LEGEND_GAP, _LEAST_HEIGHT = 0.02, 0.4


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


def _outlines(ax: Any) -> Iterator[Floats]:
    """Points along all curves and bars, in the axes' own coordinates."""
    for artist in (*ax.lines, *ax.patches):
        path = artist.get_path().interpolated(8)
        yield (artist.get_transform() - ax.transAxes).transform(path.vertices)


def _highest_between(outlines: list[Floats], left: float, right: float) -> tuple[bool, float]:
    """Whether a vertical line or a pole is there, which no headroom clears; and the rest's top."""
    blocked, top = False, 0.0
    for x, y in (outline.T for outline in outlines):
        height = np.nanmax(y[(left <= x) & (x <= right)], initial=0)
        if height > 1 or (height and x.min() == x.max()):
            blocked = True
        else:
            top = max(top, height)
    return blocked, top


def place_legend(ax: Any) -> None:
    """Along the top, where the data is lowest. If it would still cover any, the y axis grows."""
    entries = len(ax.get_legend_handles_labels()[0])
    style: dict[str, Any] = {"frameon": False, "ncols": 1 + (entries > 2 * _FEW_ENTRIES)}
    style["fontsize"] = "small" if entries > _FEW_ENTRIES else None
    ax.autoscale_view()
    # Reading the limits applies any autoscaling that is pending.
    bottom, top = ax.get_ylim()
    box = ax.legend(loc="upper right", **style).get_window_extent()
    box, outlines = box.transformed(ax.transAxes.inverted()), list(_outlines(ax))
    reach = 1 - box.x0 + _LEGEND_GAP
    spans = {
        "right": (1 - reach, 1),
        "left": (0, reach),
        "center": (0.5 - reach / 2, 0.5 + reach / 2),
    }
    heights = {side: _highest_between(outlines, *span) for side, span in spans.items()}
    side = min(heights, key=heights.__getitem__)
    ax.legend(loc=f"upper {side}", **style)
    left, right = spans[side]
    for line, outline in zip(ax.lines, outlines, strict=False):
        if line.get_transform() is ax.get_xaxis_transform() and left <= outline[0, 0] <= right:
            # A vertical line stops short of the legend.
            line.set_ydata(np.minimum(line.get_ydata(), max(box.y0 - _LEGEND_GAP, _LEAST_HEIGHT)))
    growth = heights[side][1] / max(box.y0 - _LEGEND_GAP, _LEAST_HEIGHT)
    if growth > 1 and ax.get_yscale() == "linear":
        ax.update_datalim([(ax.get_xlim()[1], bottom + growth * (top - bottom))], updatex=False)
        ax.autoscale_view()
