"""From a record over time to a year: how much each entry counts, and classes of sea states."""

import numpy as np
import pandas as pd

from wec_kit.support.checks import Array, InputError, warn

SEASONS = ("recorded", "equal")
_CLASSES_PER_MEAN = 40  # A series is binned at this fraction of its mean Hs and of its mean period.
_SECTOR = 10.0  # [degrees]


def record_weights(source: str, times: Array | None, count: int, seasons: str | None) -> tuple[Array, str]:
    """What each of `count` records counts for, and that in words. See `read_climate` for `seasons`."""
    if times is not None and len(np.unique(times)) < 0.9 * count:
        warn(
            f"{source} repeats its times, so it holds several sites or runs, or its dates lack their hours. Every "
            "record counts equally. If there are several sites, keep one."
        )
    if times is None or np.isnat(times).mean() > 0.01 or len(np.unique(times)) < 0.9 * count:
        if seasons == "equal":
            raise InputError(f"{source} has no plain dates to tell the seasons by. Leave `seasons` out.")
        return np.ones(count), "each counted equally"
    stamps = pd.DatetimeIndex(pd.Series(times).ffill().bfill())
    distinct, index, repeats = np.unique(stamps.values, return_inverse=True, return_counts=True)
    steps = pd.Series(np.diff(distinct) / np.timedelta64(1, "h") if len(distinct) > 1 else [1.0])
    # A gap is not an interval: no record stands for longer than is usual around it.
    steps = np.minimum(steps, steps.rolling(7, 1, center=True).quantile(0.75, "lower")).to_numpy()
    spans = (np.r_[steps[0], steps] + np.r_[steps, steps[-1]])[: len(distinct)]
    weights, season = (spans / np.median(spans) / repeats)[index], stamps.month.to_numpy() % 12 // 3
    shares = np.bincount(season, weights, 4) / weights.sum()
    listed = ", ".join(
        f"{share:.0%} {name}" for share, name in zip(shares, ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"))
    )
    if seasons == "equal":
        if not shares.all():
            raise InputError(f"{source} lacks a whole season ({listed}), so they cannot count equally.")
        return weights / shares[season], "weighted by their intervals, with the seasons made equal"
    if seasons is None and np.abs(shares / 0.25 - 1).max() > 0.2:
        warn(
            f"{source} does not cover the seasons evenly ({listed}), so its mean is not a year's. Pass "
            'seasons="recorded" to take it as it is, or "equal" to weight the seasons alike.'
        )
    return weights, "weighted by their intervals"


def binned(
    hs: Array, period: Array, bearing: Array | None, weight: Array
) -> tuple[Array, Array, Array | None, Array]:
    """A series as a table, each class at the mean of its records so that the means are kept."""
    height, length = (np.round(v / v.mean() * _CLASSES_PER_MEAN).astype(int) for v in (hs, period))
    sectors = round(360 / _SECTOR)
    sector = 0 * height if bearing is None else np.round(bearing / _SECTOR).astype(int) % sectors
    key = (height * (length.max() + 1) + length) * sectors + sector
    _, first, index = np.unique(key, return_index=True, return_inverse=True)

    def class_mean(classes: Array, values: Array) -> Array:
        return (
            np.bincount(classes, weight * values)[classes[first]]
            / np.bincount(classes, weight)[classes[first]]
        )

    bearing = None if bearing is None else _SECTOR * sector[first]
    return class_mean(height, hs), class_mean(length, period), bearing, np.bincount(index, weight)
