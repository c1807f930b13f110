"""A cheap model of a farm: each device's q is the product of what its neighbours would do to it, one at a time.

K(Δ) is a device's yearly power with one neighbour at Δ, over its power alone. The model only proposes layouts.
"""

import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import jv

from wec_kit.farm import Farm
from wec_kit.interaction.fast.bessel import leaving_waves
from wec_kit.interaction.fast.model import TINY, shared_out
from wec_kit.interaction.fast.reduction import Channel, block_by_wave
from wec_kit.interaction.fleet import Fleet, Kind
from wec_kit.interaction.yearly import yearly_power
from wec_kit.layouts.area import Area
from wec_kit.optimisers.trial import Layout
from wec_kit.support.checks import Array, frozen
from wec_kit.support.compilation import compiled, inlined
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

# What a shortfall in q, or in any constraint, counts for against the goal, each as a share of its own size. It is
# more than a layout can gain by falling short, so that the best layout sits on the limit.
SHORTFALL_WEIGHT = 3.0
SAFETY = 5e-4  # Of each limit's size, kept above it so that the final check agrees.

BEARINGS = 160  # About every two degrees, which resolves a shadow at ten wavelengths.

_HARMONICS = 30  # Of the waves' spread. With fewer directions than twice this, they are summed one by one.
_ECHOES = 3  # Round trips between the two devices. Each is a tenth of the last, or less.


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


# The table in memory, and the compiled look-up in it.


class TableData(NamedTuple):
    """ln K, and how to find a place in it.

    Rows are even in the root of the distance. Columns are even in the *diamond angle*: a bearing that runs from 0 to 4
    around the square |x| + |y| = 1, and so needs no arctangent.
    """

    log_ratio: Array  # (own kind, neighbour's kind, row, column), padded by `padded`.
    root_of_nearest: float  # Of the first row's distance [m].
    rows_per_root: float
    farthest: float  # The last row's distance [m].


def column_bearings() -> Array:
    """Each column's bearing [rad]."""
    quadrant, along_side = np.divmod(np.arange(BEARINGS) * 4 / BEARINGS, 1)
    in_first_quadrant = 1 - along_side + 1j * along_side
    return np.angle(in_first_quadrant * 1j**quadrant)


def padded(log_ratio: Array) -> Array:
    """Repeat the first columns and the last row at the ends, so that interpolation needs no test."""
    wrapped = np.pad(log_ratio, [(0, 0), (0, 0), (0, 0), (0, 2)], "wrap")
    return np.pad(wrapped, [(0, 0), (0, 0), (0, 1), (0, 0)], "edge").astype(np.float32)


@inlined
def _between(table: Array, row: int, down: float, column: int, across: float) -> float:
    near = table[row, column] + across * (table[row, column + 1] - table[row, column])
    far = table[row + 1, column] + across * (table[row + 1, column + 1] - table[row + 1, column])
    return near + down * (far - near)


@inlined
def look_up(data: TableData, own: int, other: int, dx: float, dy: float) -> tuple[float, float]:
    """ln K of a device with a neighbour at (dx, dy) [m], and of that neighbour."""
    distance = np.sqrt(dx * dx + dy * dy)
    root = np.sqrt(min(distance, data.farthest))
    place = max(root - data.root_of_nearest, 0.0) * data.rows_per_root
    row = int(place)
    down = place - row

    slant = dx / (abs(dx) + abs(dy))
    diamond_angle = 1 - slant if dy >= 0 else 3 + slant
    turn = diamond_angle * (BEARINGS / 4)
    column = int(turn)
    across = turn - column
    opposite = column + BEARINGS // 2 if column < BEARINGS // 2 else column - BEARINGS // 2

    fading = min(data.farthest / distance, 1.0)
    felt = _between(data.log_ratio[own, other], row, down, column, across)
    caused = _between(data.log_ratio[other, own], row, down, opposite, across)
    return fading * felt, fading * caused


@compiled
def log_ratios(data: TableData, xy: Array, kind: Array) -> Array:
    """ln K (device, neighbour) of the devices of each `kind`, which stand at the first of `xy` [m]."""
    logs = np.zeros((len(kind), len(kind)))
    for i in range(len(kind)):
        for j in range(i):
            logs[i, j], logs[j, i] = look_up(data, kind[i], kind[j], xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1])
    return logs


# The power of a pair, at one frequency.


def pair_power(channel: Channel, directions: Array, weights: Array, distance: Array, bearing: Array) -> Array:
    """One frequency's part of the yearly power [W]: (own kind, neighbour's kind, distance, bearing).

    For two devices, equation (F2) of docs/method.md is::

        | I        inward | | y  |   | b  |
        | outward  I      | | y' | = | b' |

    Here b is the device's own ambient wave, and a prime marks the neighbour. The first block row of the inverse is
    (u, v), so the device hears y = u b + v b'. Its power comes from the entries of y that drive its PTO.
    The mean of |y|² over the `directions`, which count by their `weights`, needs only the covariances of b and b'.
    """
    kinds = len(channel.gain)
    rank = channel.rank
    distances = np.repeat(distance, len(bearing))
    towards = np.tile(np.exp(1j * bearing), len(distance))
    waves_out = leaving_waves(channel.differences, distances, towards).T
    waves_back = waves_out * (-1.0) ** channel.differences.m  # Reversing a pair flips its odd waves.

    power = np.zeros((kinds, kinds, len(distances)))
    for own, other in np.ndindex(kinds, kinds):
        outward = waves_out @ block_by_wave(channel.pattern, channel.listen[other], channel.emit[own])
        inward = waves_back @ block_by_wave(channel.pattern, channel.listen[own], channel.emit[other])
        mine = channel.ambient[own]
        theirs = channel.ambient[other]
        products = (weights * theirs[:, None] * mine.conj()).reshape(rank**2, -1).T
        cross = _delayed_sum(products, channel.k * distance, bearing, directions)
        _add_power(
            inward.reshape(-1, rank, rank),
            outward.reshape(-1, rank, rank),
            np.ascontiguousarray(cross, complex).reshape(-1, rank, rank),
            (weights * mine) @ mine.conj().T,
            (weights * theirs) @ theirs.conj().T,
            channel.gain[own],
            power[own, other],
        )
    return power.reshape(kinds, kinds, len(distance), len(bearing))


def _delayed_sum(products: Array, kd: Array, bearing: Array, directions: Array) -> Array:
    """Sum `products` over the directions, each with the phase by which its wave reaches the neighbour later."""
    if len(directions) <= 2 * _HARMONICS:
        delay = (kd[:, None, None] * np.cos(bearing[:, None] - directions)).astype(np.float32)
        phase = np.cos(delay) + 1j * np.sin(delay)
        return phase.reshape(-1, len(directions)) @ products.astype(np.complex64)
    # Jacobi and Anger's series for that phase, cut where the spread has no more harmonics.
    orders = np.arange(-_HARMONICS, _HARMONICS + 1)
    from_zero = np.arange(_HARMONICS + 1)
    radial = (1j**from_zero * jv(from_zero, kd[:, None]))[:, np.abs(orders)]
    angular = np.exp(1j * orders * bearing[:, None])
    harmonics = np.exp(-1j * orders[:, None] * directions) @ products
    return angular @ (radial[:, :, None] * harmonics)


@compiled
def _add_power(
    inward: Array, outward: Array, cross: Array, mine: Array, theirs: Array, gain: Array, power: Array
) -> None:
    """`cross`, `mine` and `theirs` are the covariances of b' with b, of b, and of b'."""
    rank = len(gain)
    u = np.empty(rank, np.complex128)
    v = np.empty(rank, np.complex128)
    for pair in range(len(power)):
        for driven in range(rank):
            if gain[driven] == 0:
                continue
            # One row of u = I - v·outward and of v = -u·inward, each found from the other in turn.
            for a in range(rank):
                v[a] = -inward[pair, driven, a]
            for _ in range(_ECHOES):
                for a in range(rank):
                    u[a] = 1.0 if a == driven else 0.0
                    for b in range(rank):
                        u[a] -= v[b] * outward[pair, b, a]
                for a in range(rank):
                    v[a] = 0
                    for b in range(rank):
                        v[a] -= u[b] * inward[pair, b, a]
            mean_square = 0.0
            for a in range(rank):
                for b in range(rank):
                    with_own = (u[a] * mine[a, b] + 2 * v[a] * cross[pair, a, b]) * u[b].conjugate()
                    from_neighbour = v[a] * theirs[a, b] * v[b].conjugate()
                    mean_square += with_own.real + from_neighbour.real
            power[pair] += gain[driven] * mean_square
