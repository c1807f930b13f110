"""Depths on a grid with straight axes: the window about the area, and bilinear interpolation in it."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from wec_kit.readers.sites.depth_survey import Nodes, Samples
from wec_kit.support.checks import Array, InputError

# Lines of a window, along each axis. That is eight to a cell of the result, so a finer file is thinned.
_MOST_LINES = 2000
MARGIN = 3  # Lines beyond the area, so that a mark for no data at its edge has neighbours.
_SKIPPED = 1.8  # An interval this many times those on both sides has lost a line. Rounding stays below it.


def grid_samples(
    name: str, x: Array, y: Array, read: Callable[[slice, slice], Array], nodes: Nodes
) -> Samples:
    """The samples about the nodes, of a grid whose axes may be in any order.

    `read` gives the values in a slice of its rows and a slice of its columns.
    """
    x = nodes.near(x)
    columns = _window(name, x, nodes.xy[..., 0])
    rows = _window(name, y, nodes.xy[..., 1])
    # Across a seam in longitude, the window has two pieces.
    window = np.block([[read(down, across) for across in _runs(columns)] for down in _runs(rows)])
    window = window[np.ix_(_places(rows), _places(columns))]

    def interpolate(values: Array) -> tuple[Array, str]:
        bilinear = RegularGridInterpolator(
            (x[columns], y[rows]), values.reshape(window.shape).T, bounds_error=False
        )
        heights = bilinear(nodes.xy)
        if nodes.is_lonlat:  # The two ends of a grid that does not go all the way round are no neighbours.
            heights[in_skipped_lines(x[columns], nodes.xy[..., 0])] = np.nan
        return heights, ""

    places = np.indices(window.shape).reshape(2, -1).T
    return Samples(places, window.ravel(), interpolate)


def _window(name: str, axis: Array, wanted: Array) -> Array:
    """The indices of the lines about the `wanted` coordinates, in ascending order of those."""
    lines, indices = np.unique(axis, return_index=True)
    if len(lines) < 2 or not np.isfinite(lines).all():
        raise InputError(f"{name} has an axis with gaps, or with only one value. Export a wider grid.")
    first, last = np.searchsorted(lines, [wanted.min(), wanted.max()])
    stride = (last - first) // _MOST_LINES + 1
    start = max(first - MARGIN * stride, 0)
    return indices[start : last + MARGIN * stride : stride]


def _runs(indices: Array) -> list[slice]:
    """Slices that hold these indices, in ascending order."""
    ordered = np.sort(indices)
    steps = np.diff(ordered)
    stride = int(np.bincount(steps).argmax())
    runs = np.split(ordered, np.flatnonzero(steps != stride) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1, stride) for run in runs]


def _places(indices: Array) -> Array:
    """Where each index stands once they are sorted."""
    return np.argsort(np.argsort(indices))


def in_skipped_lines(lines: Array, wanted: Array) -> Array:
    """Whether each `wanted` coordinate belongs to lines that an ascending axis leaves out."""
    intervals = np.diff(lines)
    is_skipped = np.zeros(wanted.shape, bool)
    beside = np.maximum(intervals[:-2], intervals[2:])
    for index in np.flatnonzero(intervals[1:-1] > _SKIPPED * beside):
        half_cell = beside[index] / 2
        is_skipped |= (wanted > lines[index + 1] + half_cell) & (wanted < lines[index + 2] - half_cell)
    return is_skipped
