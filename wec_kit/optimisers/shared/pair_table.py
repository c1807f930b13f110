"""A cheap model of a farm: each device's q is the product of what its neighbours would do to it, one at a time.

K(Δ) is a device's yearly power with one neighbour at Δ, over its power alone. The model only proposes layouts.
"""

import time
from weakref import WeakKeyDictionary

import numpy as np

from wec_kit.farm import Farm
from wec_kit.interaction.fast.model import TINY, shared_out
from wec_kit.interaction.fast.reduction import Channel
from wec_kit.interaction.fleet import Fleet, Kind
from wec_kit.interaction.yearly import yearly_power
from wec_kit.layouts.area import Area
from wec_kit.optimisers.shared.look_up import TableData, column_bearings, log_ratios, padded
from wec_kit.optimisers.shared.pair_power import pair_power
from wec_kit.optimisers.trial import Layout
from wec_kit.support.checks import Array, frozen
from wec_kit.support.threads import in_threads, one_thread
from wec_kit.waves.dispersion import wavenumber

_TOLERANCE = 3e-3  # Far below the error of taking neighbours one at a time.
_MOST_KINDS = 3  # The table grows as their square.
_LONGER_WAVES_SHARE = 0.85  # Of the power. Shorter waves than hold this share hardly steer a layout.
_WAVELENGTHS = 25  # The table's reach. Beyond it only a shadow is left, which falls as 1 / distance.
_ROWS_PER_WAVELENGTH = 12  # At the least spacing, where the fringes are strongest.
_FEWEST_ROWS, _MOST_ROWS = 30, 110
_NEGLIGIBLE = 1e-3  # A frequency with less than this of the strongest one's power is left out.
_DEEPEST_SHADOW = 0.05  # The least K, so that its logarithm stays finite.
_FEWEST_FREQUENCIES = 8  # Even when time is short.
_GOLDEN_RATIO = (1 + 5**0.5) / 2

_tables: WeakKeyDictionary[Farm, dict[tuple, "PairTable"]] = WeakKeyDictionary()


def pair_table(farm: Farm, area: Area, spacing: float, seconds: float = np.inf) -> "PairTable":
    """The table for a problem, built within about so many `seconds`. A whole one is kept as long as its farm."""
    diagonal = float(np.hypot(*np.ptp(area.bounds, axis=0)))
    known = _tables.setdefault(farm, {})
    table = known.get((spacing, diagonal)) or PairTable(farm, spacing, diagonal, seconds)
    if table.is_whole:
        known[spacing, diagonal] = table
    return table


class PairTable:
    """ln K for a `farm`, from `spacing` [m] up to `longest` [m].

    If the `seconds` run out, it is made from the frequencies solved by then, and reaches less far.

    Attributes
    ----------
    data
        The table itself.
    size
        The number of pairs in it.
    is_whole
        Whether there was time for every frequency.
    lone_power
        The power [W] of each kind alone.
    wavelength
        Of the shortest waves that matter [m].
    """

    @one_thread()
    def __init__(self, farm: Farm, spacing: float, longest: float, seconds: float = np.inf) -> None:
        deadline = time.monotonic() + seconds
        linear = farm.linearised()
        fleet, self._kind = _few_kinds(linear.fleet)
        self.wavelength = _shortest_wavelength(linear)
        farthest = max(min(longest, _WAVELENGTHS * self.wavelength), 2 * spacing)
        distance = _row_distances(spacing, farthest, self.wavelength)

        sea = linear.sea(farthest)
        response = fleet.lone_power(sea.omega, sea.directions)
        by_kind = yearly_power(fleet, sea, response, np.arange(len(fleet.kinds)))
        self.lone_power = by_kind * farm.isolated_power / by_kind[self._kind].mean()

        alone = np.einsum("fd,fdk->fk", sea.weights, response)
        importance = alone.sum(axis=1)
        tolerances = shared_out(_TOLERANCE, importance)
        wanted = _evenly_ordered(np.flatnonzero(importance > _NEGLIGIBLE * importance.max()))

        def pairs_at(index: int) -> Array:
            channel = Channel(fleet, sea.omega[index], sea.directions, spacing, tolerances[index], True)
            return pair_power(channel, sea.directions, sea.weights[index], distance, column_bearings())

        paired: Array | float = 0.0
        solved: list[int] = []
        with in_threads(pairs_at, list(wanted)) as by_frequency:
            for index, power in zip(wanted, by_frequency):
                paired += power
                solved.append(index)
                if len(solved) >= _FEWEST_FREQUENCIES and time.monotonic() > deadline:
                    break
        # A kind with no PTO has a ratio of 1.
        ratio = (paired + TINY) / (alone[solved].sum(axis=0)[:, None, None, None] + TINY)

        # Fewer frequencies resolve the echoes of nearer pairs only.
        self.is_whole = len(solved) == len(wanted)
        resolved = max(distance[-1] * (len(solved) / len(wanted)), 2 * spacing)
        rows = min(int(np.searchsorted(distance, resolved)) + 1, len(distance))
        log_ratio = np.log(ratio[:, :, :rows].clip(_DEEPEST_SHADOW))
        roots = np.sqrt(distance)
        self.data = TableData(padded(log_ratio), roots[0], 1 / (roots[1] - roots[0]), distance[rows - 1])
        self.size = log_ratio.size

    def kinds(self, count: int) -> Array:
        """The kind of each of `count` devices."""
        if len(self._kind) == count:
            return self._kind
        return np.resize(self._kind, count)

    def layout(self, xy: Array) -> Layout:
        """The model's estimate of the devices' powers at positions [m]."""
        xy = frozen(np.ascontiguousarray(xy), float)
        kind = self.kinds(len(xy))
        alone = self.lone_power[kind]
        device_q = np.exp(log_ratios(self.data, xy, kind).sum(axis=1))
        return Layout(xy, alone * device_q, float(alone.sum()))

    def q(self, xy: Array) -> float:
        """The model's q of a layout [m]."""
        return self.layout(xy).q


def _shortest_wavelength(farm: Farm) -> float:
    sea = farm.sea(0.0)
    power = np.einsum("fd,fdk->f", sea.weights, farm.fleet.lone_power(sea.omega, sea.directions))
    omega = np.interp(_LONGER_WAVES_SHARE * power.sum(), power.cumsum(), sea.omega)
    return float(2 * np.pi / wavenumber(omega, farm.fleet.depth))


def _row_distances(nearest: float, farthest: float, wavelength: float) -> Array:
    """Distances [m] that are even in their roots, since fringes fade with distance."""
    span = farthest**0.5 - nearest**0.5
    root_step = wavelength / _ROWS_PER_WAVELENGTH / (2 * nearest**0.5)
    rows = int(np.clip(span / root_step, _FEWEST_ROWS, _MOST_ROWS))
    return np.linspace(nearest**0.5, farthest**0.5, rows) ** 2


def _evenly_ordered(indices: Array) -> Array:
    """`indices` in an order whose every beginning is spread evenly over them: by steps of the golden ratio."""
    places = np.arange(len(indices)) * _GOLDEN_RATIO % 1
    return indices[np.argsort(np.argsort(places))]


def _few_kinds(fleet: Fleet) -> tuple[Fleet, Array]:
    """The commonest kinds, and for each position the one most like its own."""
    commonest_first = [fleet.kinds[index] for index in np.argsort(-np.bincount(fleet.kind), kind="stable")]
    # One of each hull comes before a second heading or damper of any.
    first_of_hull: dict[object, Kind] = {}
    for kind in commonest_first:
        first_of_hull.setdefault(kind.device.hydrodynamics, kind)
    kept = list(dict.fromkeys([*first_of_hull.values(), *commonest_first]))[:_MOST_KINDS]

    nearest = []
    for kind in fleet.kinds:
        differences = [_difference(kind, other) for other in kept]
        nearest.append(differences.index(min(differences)))
    few = Fleet([kind.device for kind in kept], [kind.heading for kind in kept])
    return few, np.array(nearest, np.int64)[fleet.kind]


def _difference(kind: Kind, other: Kind) -> tuple[bool, bool, float]:
    """The hull matters most, then the PTO, then the heading."""
    is_other_hull = kind.device.hydrodynamics is not other.device.hydrodynamics
    is_other_device = kind.device is not other.device
    return is_other_hull, is_other_device, abs(np.sin((kind.heading - other.heading) / 2))
