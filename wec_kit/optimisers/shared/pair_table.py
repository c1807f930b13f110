"""A cheap model of q: each device's is the product of what its neighbours would do to it, one at a time.

K(Δ) is a device's yearly power with one neighbour at Δ, over its power alone. ln K is tabulated against the root of
the distance and the `diamond angle`, a bearing that needs no arctangent. The model only proposes layouts.
"""

import numpy as np
from scipy.special import jv

from wec_kit.farm import Farm
from wec_kit.interaction.fast import FastModel
from wec_kit.interaction.fleet import Fleet
from wec_kit.interaction.pairs import Pairs
from wec_kit.interaction.reduction import Channel
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled, inlined
from wec_kit.waves.dispersion import wavenumber

_BEARINGS = 160
_HARMONICS = 30  # Of the waves' spread. With fewer directions than twice this, they are summed one by one.
_MOST_KINDS = 3


class PairTable:
    """ln K for a `farm`, from `spacing` [m] up to `longest`. Beyond some 25 wavelengths it falls as 1 / distance.

    Attributes
    ----------
    values
        ln K: (own kind, neighbour's kind, distance, bearing).
    scale
        The root of the first distance, rows for each unit of that root, and the last distance [m].
    lone_power, kind
        Of each kind [W]; and each position's kind, or one entry if any number of positions will do.
    wavelength
        Of the shortest waves that matter [m].
    """

    def __init__(self, farm: Farm, spacing: float, longest: float) -> None:
        linear = farm.linearised()
        fleet, self.kind = _few_kinds(linear.fleet)
        lone = linear.evaluate(np.arange(farm.fleet.size or 1)[:, None] * [[1.5 * spacing, 0]], errors=False)
        share = np.cumsum(lone.isolated_power_density.values * np.gradient(lone.omega.values))
        omega = np.interp(0.85 * share[-1], share, lone.omega)
        self.wavelength = float(2 * np.pi / wavenumber(omega, fleet.depth))
        last = max(min(longest, 25 * self.wavelength), 2 * spacing)
        first, span = spacing**0.5, last**0.5 - spacing**0.5
        rows = int(np.clip(24 * span * first / self.wavelength, 30, 110))
        self.scale = np.array([first, (rows - 1) / span, last])

        sea = linear.sea(last)
        model = FastModel(fleet, sea, spacing, 3e-3)
        alone = fleet.lone_power(sea.omega, sea.directions)
        distance, power = np.linspace(first, last**0.5, rows) ** 2, np.zeros(1)
        turn = np.arange(_BEARINGS) * 4 / _BEARINGS
        bearing = np.angle((1 - turn % 1 + 1j * (turn % 1)) * 1j ** (turn // 1))
        by_frequency = np.einsum("fd,fdk->fk", sea.weights, alone)
        matters = by_frequency.sum(axis=1) > 1e-3 * by_frequency.sum(axis=1).max()
        for index in np.flatnonzero(matters):
            channel, weights = model.channels[index], sea.weights[index]
            power = power + _pair_power(channel, sea.directions, weights, distance, bearing)
        ratio = (power + 1e-9) / (by_frequency[matters].sum(axis=0)[:, None, None, None] + 1e-9)
        # A last column repeats the first, and a last row the last, so that interpolation needs no test.
        logs = np.pad(np.log(ratio.clip(0.05)), [(0, 0), (0, 0), (0, 0), (0, 2)], "wrap")
        self.values = np.pad(logs, [(0, 0), (0, 0), (0, 1), (0, 0)], "edge").astype(np.float32)
        self.lone_power = model.lone_power * farm.isolated_power / model.lone_power[self.kind].mean()

    def kinds(self, count: int) -> Array:
        """The kind of each of `count` devices."""
        return np.resize(self.kind, count).astype(np.int64)

    def q(self, xy: Array) -> float:
        """The model's q of a layout [m]."""
        kind = self.kinds(len(xy))
        logs = np.zeros((len(xy), len(xy)))
        fill_logs(self.values, self.scale, np.ascontiguousarray(xy, float), kind, logs)
        return float(np.average(np.exp(logs.sum(axis=1)), weights=self.lone_power[kind]))


def _few_kinds(fleet: Fleet) -> tuple[Fleet, Array]:
    """The commonest kinds, and for each position the one most like its own. The table grows as their square."""
    chosen = np.argsort(-np.bincount(fleet.kind), kind="stable").tolist()
    # One of each hull comes before a second heading or damper of any.
    hulls = [id(fleet.kinds[kind].device.hydrodynamics) for kind in chosen]
    chosen = sorted(chosen, key=lambda kind: hulls[: chosen.index(kind)].count(hulls[chosen.index(kind)]))
    kept = [fleet.kinds[kind] for kind in chosen[:_MOST_KINDS]]
    nearest = [
        np.argmin(
            [
                9 * (d.hydrodynamics is not device.hydrodynamics)
                + (d is not device)
                + abs(np.sin(h - heading))
                for d, h in kept
            ]
        )
        for device, heading in fleet.kinds
    ]
    devices, headings = map(list, zip(*kept))
    return Fleet(devices, headings), np.array(nearest)[fleet.kind]


def _pair_power(
    channel: Channel, directions: Array, weights: Array, distance: Array, bearing: Array
) -> Array:
    """One frequency's part of the power [W]: (own kind, neighbour's kind, distance, bearing).

    The device hears y = u b + v b', where b' is its neighbour's ambient wave. The mean of |y|² over directions
    needs only the covariances of b and b'.
    """
    kinds, rank = len(channel.gain), channel.rank
    towards = np.exp(1j * bearing)
    size = len(distance) * len(bearing)
    own, other = np.zeros(size, int), np.ones(size, int)
    batch = Pairs(
        other, own, np.arange(size), np.repeat(distance, len(bearing)), np.tile(towards, len(distance))
    )
    if len(directions) <= 2 * _HARMONICS:
        angle = (channel.k * distance[:, None, None] * np.cos(bearing[:, None] - directions)).astype(
            np.float32
        )
        phases = (np.cos(angle) + 1j * np.sin(angle)).reshape(size, -1)
    else:
        orders = np.arange(-_HARMONICS, _HARMONICS + 1)
        radial = 1j ** np.arange(_HARMONICS + 1) * jv(
            np.arange(_HARMONICS + 1), channel.k * distance[:, None]
        )
        radial, angular = radial[:, np.abs(orders)], towards[:, None] ** orders
    power = np.zeros((kinds, kinds, size))
    for i, j in np.ndindex(kinds, kinds):
        mine, theirs = channel.ambient[i], channel.ambient[j]
        mixed = (weights * theirs[:, None] * mine.conj()).reshape(rank**2, -1).T
        if len(directions) <= 2 * _HARMONICS:
            cross = phases @ mixed.astype(np.complex64)
        else:  # Jacobi and Anger's series for the phase between the two.
            cross = angular @ (radial[:, :, None] * (np.exp(-1j * orders[:, None] * directions) @ mixed))
        even, odd = channel.coupling.blocks(batch, np.array([i, j]))
        _add_power(
            *(
                np.ascontiguousarray(each, complex).reshape(-1, rank, rank)
                for each in (even - odd, even + odd, cross)
            ),
            *((weights * each) @ each.conj().T for each in (mine, theirs)),
            channel.gain[i],
            power[i, j],
        )
    return power.reshape(kinds, kinds, len(distance), -1)


@compiled
def _add_power(
    inward: Array, outward: Array, cross: Array, mine: Array, theirs: Array, gain: Array, power: Array
) -> None:
    """`inward` and `outward` are the pair's blocks of A. Three echoes between the two are followed."""
    rank = len(gain)
    u, v = np.empty(rank, np.complex128), np.empty(rank, np.complex128)
    for pair in range(len(power)):
        for driven in range(rank):
            if gain[driven] == 0:
                continue
            for a in range(rank):
                v[a] = -inward[pair, driven, a]
            for _ in range(3):
                for a in range(rank):
                    u[a] = 1.0 if a == driven else 0.0
                    for b in range(rank):
                        u[a] -= v[b] * outward[pair, b, a]
                for a in range(rank):
                    v[a] = 0
                    for b in range(rank):
                        v[a] -= u[b] * inward[pair, b, a]
            total = 0.0
            for a in range(rank):
                for b in range(rank):
                    total += ((u[a] * mine[a, b] + 2 * v[a] * cross[pair, a, b]) * u[b].conjugate()).real
                    total += (v[a] * theirs[a, b] * v[b].conjugate()).real
            power[pair] += gain[driven] * total


@inlined
def _between(table: Array, row: int, down: float, column: int, across: float) -> float:
    near = table[row, column] + across * (table[row, column + 1] - table[row, column])
    far = table[row + 1, column] + across * (table[row + 1, column + 1] - table[row + 1, column])
    return near + down * (far - near)


@inlined
def look_up(values: Array, scale: Array, own: int, other: int, dx: float, dy: float) -> tuple[float, float]:
    """ln K of a device with a neighbour at (dx, dy) [m], and of that neighbour."""
    distance = np.sqrt(dx * dx + dy * dy)
    row = max(np.sqrt(min(distance, scale[2])) - scale[0], 0.0) * scale[1]
    slant = dx / (abs(dx) + abs(dy))
    column = (1 - slant if dy >= 0 else 3 + slant) * (_BEARINGS / 4)
    i, j, fading = int(row), int(column), min(scale[2] / distance, 1.0)
    opposite = j + _BEARINGS // 2 if j < _BEARINGS // 2 else j - _BEARINGS // 2
    return (
        fading * _between(values[own, other], i, row - i, j, column - j),
        fading * _between(values[other, own], i, row - i, opposite, column - j),
    )


@compiled
def fill_logs(values: Array, scale: Array, xy: Array, kind: Array, logs: Array) -> None:
    """ln K (device, neighbour) of a layout [m]."""
    for i in range(len(xy)):
        for j in range(i):
            logs[i, j], logs[j, i] = look_up(
                values, scale, kind[i], kind[j], xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1]
            )
