"""Strings of a limited size that do not cross: the capacitated shortest tree, by local search.

The best few of the `first_strings` are shortened by exchanges until none gains, and the best of those is annealed.
No step makes the result longer, so it is never longer than a first guess whose cables do not cross.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from wec_kit.costs.exchanges import best_cuts, exchange, join, uncross
from wec_kit.costs.paths import Paths
from wec_kit.support.checks import Array

_NEIGHBOURS = 10  # A device trades with the strings of so many of its nearest. 14 gain under 0.5 %.
_DESCENTS = 2  # First guesses that are shortened. A third gains under 0.1 %.
_NO_GAIN = 1e-6  # [m]. Lengths closer than this differ by rounding.
# Of the spacing: from losing a cable's length to hardly losing at all.
_TEMPERATURES = (0.6, 0.3, 0.15, 0.05)
_SEED = 0  # The anneal's draws are always the same, so one layout always has the same cables.

_SWEEPS = 4  # Bearings that the first wedge starts from. They are spread over one wedge.
_SIGHTED = 100  # Rows are sought from the middle device towards so many of its nearest.
_ROW_DIRECTIONS = 4  # A lattice's rows, its columns, and two diagonals.
# The least gap between two rows, in spacings.
_STRAIGHT_GAP = 0.01  # More than a file's rounding, and less than the gap between any lattice's rows.
_RAGGED_GAP = 0.25  # More than the gaps within a row whose devices have strayed.
_LEAST_CLEAR_SHARE = 0.4  # Of a farm's width. Scattered devices leave less of it as lanes.
_APART = 0.9  # A cosine. Directions nearer than this see the same rows.


def strings(paths: Paths, size: int) -> Array:
    """Each device's parent, in a tree with at most `size` devices on each cable into the hub."""
    count = len(paths.distance) - 1
    between = paths.distance[:count, :count] + np.diag(np.full(count, np.inf))
    near = np.argsort(between, axis=1, kind="stable")[:, : min(_NEIGHBOURS, count - 1)]
    pairs = np.column_stack([np.repeat(np.arange(count), near.shape[1]), near.ravel()])
    length = partial(_length, paths)

    star = np.full(count, count)  # Strings that grow from it follow the ground, however odd that is.
    guesses = [*_best_guesses(paths, size), star]
    best = min((_descended(paths, guess, size, pairs) for guess in guesses), key=length)

    rng = np.random.default_rng(_SEED)
    spacing = np.median(between.min(axis=1))
    warm = best.copy()
    for temperature in _TEMPERATURES:
        allowed_losses = rng.exponential(temperature * spacing, len(pairs))
        exchange(paths, warm, size, pairs[rng.permutation(len(pairs))], allowed_losses)
    return min(best, _descended(paths, warm, size, pairs), key=length)


def _length(paths: Paths, parent: Array) -> float:
    return paths.distance[np.arange(len(parent)), parent].sum()


def _best_guesses(paths: Paths, size: int) -> list[Array]:
    """The shortest few first guesses, once their crossings are undone."""
    length = partial(_length, paths)
    distinct = {parent.tobytes(): parent for parent in first_strings(paths, size)}
    kept: list[Array] = []
    for parent in sorted(distinct.values(), key=length):
        if len(kept) == _DESCENTS and length(parent) > length(kept[-1]):
            break  # Undoing its crossings would hardly shorten it.
        uncross(paths, parent)
        if all(abs(length(parent) - length(other)) > _NO_GAIN for other in kept):
            kept = sorted([*kept, parent], key=length)[:_DESCENTS]
    return kept


def _descended(paths: Paths, parent: Array, size: int, pairs: Array) -> Array:
    """A tree after every exchange that shortens it."""
    only_gains = np.full(len(pairs), -_NO_GAIN)
    while True:
        shorter = parent.copy()
        exchange(paths, shorter, size, pairs, only_gains)
        if np.array_equal(shorter, parent):
            return parent
        parent = shorter


# Strings that a planner would draw first: wedges about the hub, and a lattice's rows. They may cross.


def first_strings(paths: Paths, size: int) -> Iterator[Array]:
    """Trees with at most `size` devices on a string."""
    count = len(paths.distance) - 1
    xy = paths.points[:count]
    round_hub = _by_bearing(xy - paths.points[count])
    for shift in np.unique(size * np.arange(_SWEEPS) // _SWEEPS):
        yield _best_runs(paths, np.roll(round_hub, -shift), size)

    for rows in _ways_to_see_rows(xy):
        for turned in (0, 1):
            snake = [row[::-1] if index % 2 == turned else row for index, row in enumerate(rows)]
            yield _best_runs(paths, np.concatenate(snake), size)
        yield from _plain_rows(paths, rows, size)
        yield from _plain_rows(paths, [row[::-1] for row in rows], size)


def _by_bearing(offsets: Array) -> Array:
    """The devices in order round the hub, from the widest gap on."""
    bearing = np.arctan2(offsets[:, 1], offsets[:, 0])
    order = np.argsort(bearing, kind="stable")
    gaps = np.diff(bearing[order], prepend=bearing.max() - 2 * np.pi)
    return np.roll(order, -gaps.argmax())


def _best_runs(paths: Paths, order: Array, size: int) -> Array:
    """An `order` of the devices, cut where that is best. Each run is joined by its shortest tree."""
    count = len(order)
    previous_cut = np.zeros(count + 1, np.int64)
    best_cuts(paths.distance, order, size, previous_cut)
    cuts = [count]
    while cuts[-1]:
        cuts.append(previous_cut[cuts[-1]])

    parent = np.empty(count, np.int64)
    gap = np.empty(count)
    for end, start in pairwise(cuts):
        join(paths.distance, order[start:end].copy(), parent, gap)
    return parent


def _ways_to_see_rows(xy: Array) -> Iterator[list[Array]]:
    """The devices as parallel rows, in a few directions. Scattered devices have none."""
    middle = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
    reach = np.hypot(*(xy - middle).T)
    others = np.flatnonzero(reach)
    if not len(others):
        return
    sighted = others[np.argsort(reach[others], kind="stable")[:_SIGHTED]]
    spacing = reach[sighted[0]]
    along = (xy[sighted] - middle) / reach[sighted, None]
    across = along[:, ::-1] * [-1, 1]
    offsets = across @ (xy - middle).T / spacing  # (direction, device)
    gaps = np.diff(np.sort(offsets), axis=1)

    # A direction is a repeat if a nearer device lies on its line.
    is_repeat = np.tril(np.abs(offsets[:, sighted]) <= _STRAIGHT_GAP, -1).any(axis=1)
    chosen = [(each, _STRAIGHT_GAP) for each in _straight_directions(gaps, is_repeat)]
    is_stray = (gaps > _STRAIGHT_GAP) & (gaps <= _RAGGED_GAP)
    chosen += [(each, _RAGGED_GAP) for each in _ragged_directions(gaps, along) if is_stray[each].any()]

    for direction, least_gap in chosen:
        rows = np.split(np.argsort(offsets[direction]), 1 + np.flatnonzero(gaps[direction] > least_gap))
        rows = [row[np.argsort(xy[row] @ along[direction])] for row in rows]
        yield rows
        lengths = [len(row) for row in rows]
        if max(lengths) - min(lengths) <= 1:  # A block, whose columns zigzag if its rows are staggered.
            yield [
                np.array([row[place] for row in rows if place < len(row)]) for place in range(max(lengths))
            ]


def _straight_directions(gaps: Array, is_repeat: Array) -> Array:
    """Those of fewest straight rows, from the `gaps` (direction, gap) between devices across each."""
    row_counts = 1 + (gaps > _STRAIGHT_GAP).sum(axis=1)
    is_mostly_rows = 2 * (row_counts - 1) <= gaps.shape[1]  # About two devices to a row, or more.
    candidates = np.flatnonzero(is_mostly_rows & ~is_repeat)
    return candidates[np.argsort(row_counts[candidates], kind="stable")[:_ROW_DIRECTIONS]]


def _ragged_directions(gaps: Array, along: Array) -> list[int]:
    """For a lattice whose devices have been moved: the directions, well apart, with the clearest lanes."""
    lanes = np.where(gaps > _RAGGED_GAP, gaps, 0).sum(axis=1)
    clear_share = lanes / np.maximum(gaps.sum(axis=1), _RAGGED_GAP)
    directions: list[int] = []
    while len(directions) < _ROW_DIRECTIONS and clear_share.max() > _LEAST_CLEAR_SHARE:
        directions.append(clear_share.argmax())
        clear_share[np.abs(along @ along[directions[-1]]) > _APART] = 0
    return directions


def _plain_rows(paths: Paths, rows: list[Array], size: int) -> Iterator[Array]:
    """Each row cut into chains: full ones from its start, or even ones. A chain is fed at one of three places."""
    order = np.concatenate(rows)
    hub = len(order)
    to_hub = paths.distance[hub, order]
    place = np.arange(hub)
    full = []
    even = []
    for row in rows:
        chains = -(-len(row) // size)
        full += [size] * (chains - 1) + [len(row) - size * (chains - 1)]
        even += [(len(row) + chain) // chains for chain in reversed(range(chains))]

    for lengths in dict.fromkeys([tuple(full), tuple(even)]):
        chain = np.repeat(np.arange(len(lengths)), lengths)
        last = np.cumsum(lengths) - 1
        first = last + 1 - lengths
        nearest = np.lexsort([to_hub, chain])[first]
        nearer_end = np.where(to_hub[first] <= to_hub[last], first, last)
        for gates in (nearest, nearer_end, first):
            step = np.sign(gates[chain] - place)
            parent = np.empty(hub, np.int64)
            parent[order] = np.where(step, order[place + step], hub)
            yield parent
