"""From a record over time to a year: how much each entry counts, and classes of sea states."""

import numpy as np
import pandas as pd

from wec_kit.support.checks import Array, InputError, warn

SEASONS = ("recorded", "equal")
UNDATED_SHARE = 0.01  # A record may have so many dates missing or misspelt, and still count as dated.
_REPEATED_SHARE = 0.1  # A change of the clocks, or files that overlap at their ends, repeat fewer times.
_SEASON_NAMES = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")
_UNEVEN = 0.2  # A season's share may be off by a fifth before there is a warning.
_NEIGHBOURS = 7  # The steps around a record that show its usual interval.
_CLASSES_PER_MEAN = 40  # A series is binned at this fraction of its mean Hs and of its mean period.
_SECTOR = 10.0  # [degrees]


def record_weights(
    times: Array | None, count: int, seasons: str | None, name: str, undated: str
) -> tuple[Array, str]:
    """What each of `count` records counts for, and that in words.

    `seasons` is as for `read_climate`. For messages, `name` is the records' and `undated` is the argument that
    leaves their times out.
    """
    if times is None or not _are_usable(times, name, undated):
        if seasons == "equal":
            raise InputError(f"{name} has no plain dates to tell the seasons by. Leave `seasons` out.")
        return np.ones(count), "each counted equally"
    stamps = pd.DatetimeIndex(pd.Series(times).ffill().bfill())
    season = stamps.month.to_numpy() % 12 // 3
    return _by_season(seasons, name, _intervals(stamps.values), season)


def repeats_its_times(times: Array) -> bool:
    """Whether too many records share their times to be one site's."""
    dated = times[~np.isnat(times)]
    return len(np.unique(dated)) < (1 - _REPEATED_SHARE) * len(dated)


def _are_usable(times: Array, name: str, undated: str) -> bool:
    if np.isnat(times).mean() > UNDATED_SHARE:
        return False
    if repeats_its_times(times):
        warn(
            f"{name} repeats its times, so it holds several sites or runs, or its dates lack their "
            "hours. Every record counts equally. If there are several sites, keep one. To go on as it is, pass "
            f"{undated}."
        )
        return False
    return True


def _intervals(times: Array) -> Array:
    """The time that each record stands for, over the usual one. Records of the same time share it."""
    distinct, index, repeats = np.unique(times, return_inverse=True, return_counts=True)
    if len(distinct) == 1:
        return 1 / repeats[index]
    steps = pd.Series(np.diff(distinct) / np.timedelta64(1, "h"))
    # A gap is not an interval: no record stands for longer than is usual around it.
    usual = steps.rolling(_NEIGHBOURS, 1, center=True).quantile(0.75, "lower")
    steps = np.minimum(steps, usual).to_numpy()
    before = np.r_[steps[0], steps]
    after = np.r_[steps, steps[-1]]
    spans = before + after
    return (spans / np.median(spans) / repeats)[index]


def _by_season(seasons: str | None, name: str, weights: Array, season: Array) -> tuple[Array, str]:
    shares = np.bincount(season, weights, 4) / weights.sum()
    listed = ", ".join(f"{share:.0%} {months}" for share, months in zip(shares, _SEASON_NAMES))
    if seasons == "equal":
        if not shares.all():
            raise InputError(
                f"{name} lacks a whole season ({listed}), so they cannot count equally. "
                'Pass seasons="recorded".'
            )
        return weights / shares[season], "weighted by their intervals, with the seasons made equal"
    if seasons is None and np.abs(4 * shares - 1).max() > _UNEVEN:
        other_remedy = ', or seasons="equal" to weight the seasons alike' if shares.all() else ""
        warn(
            f"{name} does not cover the seasons evenly ({listed}), so its mean is not a year's. Pass "
            f'seasons="recorded" to take it as it is{other_remedy}.'
        )
    return weights, "weighted by their intervals"


def binned(
    hs: Array, period: Array, bearing: Array | None, weight: Array
) -> tuple[Array, Array, Array | None, Array]:
    """A series as a table, each class at the mean of its records so that the means are kept."""
    hs_class = _classes(hs)
    period_class = _classes(period)
    sectors = round(360 / _SECTOR)
    sector = np.zeros_like(hs_class)
    if bearing is not None:
        sector = np.round(bearing / _SECTOR).astype(int) % sectors
    cell = (hs_class * (period_class.max() + 1) + period_class) * sectors + sector
    _, first, index = np.unique(cell, return_index=True, return_inverse=True)

    def class_mean(classes: Array, values: Array) -> Array:
        totals = np.bincount(classes, weight * values)
        weights = np.bincount(classes, weight)
        return totals[classes[first]] / weights[classes[first]]

    bearing = None if bearing is None else _SECTOR * sector[first]
    return class_mean(hs_class, hs), class_mean(period_class, period), bearing, np.bincount(index, weight)


def _classes(values: Array) -> Array:
    return np.round(values / values.mean() * _CLASSES_PER_MEAN).astype(int)
