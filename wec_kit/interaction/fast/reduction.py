"""Shrinking each device, at one frequency, to the few wave patterns that matter.

With its motion folded in, a device turns arriving waves into leaving ones by T = D + R Z⁻¹ G. Few patterns
scatter strongly, so T ≈ E L: equation (F1) of docs/method.md. Each row of L, `listen`, measures one pattern in
the waves that arrive, and the same column of E, `emit`, is what leaves in answer. The first patterns are those
that drive the PTO, so that power can be read straight from the solution, with the `gain` g of (F3).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.hydro.partial_waves import GrafPattern, Modes, graf_pattern
from wec_kit.hydro.transfer import Transfer
from wec_kit.interaction.direct import truncate
from wec_kit.interaction.fast.bessel import leaving_waves
from wec_kit.interaction.fast.pairs import Pairs, mixed_blocks
from wec_kit.interaction.fleet import Fleet
from wec_kit.support.checks import Array

_LARGEST_TABLE = 20_000  # Entries. Devices that nearly touch need more, at every frequency: too much to keep.
# Of the strongest pattern's amplitude. A weaker one carries a hundred-millionth of the power.
_DRIVES_PTO = 1e-4
_MODE_MARGIN = 3  # Modes are cut this much more finely than patterns, so that the two errors hardly add up.


class _Factors(NamedTuple):
    listen: Array  # L: (rank, mode)
    emit: Array  # E: (mode, rank)
    gain: Array  # g: (rank,)
    listen_to_all: Array  # On every mode that the device knows, so that ambient waves are not truncated.


def _factorise(
    device: Device, omega: float, whole: Transfer, modes: Modes, reach: Array, tolerance: float
) -> _Factors:
    """Factorise T on `modes` scaled by `reach`, where a singular value is the effect on a neighbour."""
    transfer = whole.on(modes)
    kept = whole.modes.index(modes.level, modes.m)
    motion = device.motion_matrix(omega, whole)
    scattering = (transfer.diffraction + transfer.radiation @ motion[:, kept]) * np.outer(reach, reach)

    # First the patterns that drive the PTO. Its power is |drive a|².
    damping, axes = np.linalg.eigh((device.pto_damping + device.pto_damping.T) / 2)
    drive = omega * np.sqrt(np.maximum(damping, 0) / 2)[:, None] * (axes.T @ motion)
    outputs, strength, patterns = np.linalg.svd(drive[:, kept] * reach, full_matrices=False)
    is_driving = strength > _DRIVES_PTO * strength[0]
    driving = patterns[is_driving]

    # Then what those leave of T, cut by its singular values.
    rest = scattering - scattering @ driving.conj().T @ driving
    _, effect, others = np.linalg.svd(rest)
    chosen = np.vstack([driving, others[effect > tolerance]])
    listen = chosen / reach
    emit = scattering @ chosen.conj().T / reach[:, None]
    gain = np.zeros(len(chosen))
    gain[: len(driving)] = strength[is_driving] ** 2

    listen_to_all = np.zeros((len(chosen), len(whole.modes)), dtype=complex)
    listen_to_all[:, kept] = listen
    listen_to_all[: len(driving)] = (outputs[:, is_driving] / strength[is_driving]).conj().T @ drive
    return _Factors(listen, emit, gain, listen_to_all)


class Channel:
    """Every kind of device in a fleet, reduced, at one frequency.

    Parameters
    ----------
    fleet
        The devices.
    omega
        The frequency [rad/s].
    directions
        The ambient waves' directions [rad].
    spacing
        The least distance [m] between devices.
    tolerance
        Patterns whose effect on a neighbour at that distance is below this are dropped.
    evanescent
        Whether evanescent modes may be kept.

    Attributes
    ----------
    rank
        Unknowns for each device.
    listen
        L of each kind, turned to its heading: (kind, rank, mode).
    emit
        E of each kind, turned to its heading: (kind, mode, rank).
    gain
        g, power [W] per squared unknown: (kind, rank).
    ambient
        b = L a₀, the unknowns of a lone device at the origin: (kind, rank, direction).
    """

    def __init__(
        self,
        fleet: Fleet,
        omega: float,
        directions: Array,
        spacing: float,
        tolerance: float,
        evanescent: bool,
    ) -> None:
        transfers = fleet.transfers(omega, evanescent)
        modes = truncate(transfers, spacing, tolerance / _MODE_MARGIN)
        reach = modes.reach(spacing)
        factors = {
            device: _factorise(device, omega, transfer, modes, reach, tolerance)
            for device, transfer in transfers.items()
        }
        self.k = float(modes.wavenumbers[0])
        self.rank = max(1, *(len(each.gain) for each in factors.values()))
        self.pattern = graf_pattern(modes.orders)
        self.differences = modes.with_orders(self.pattern.orders)

        # A kind of lower rank is padded with unknowns that hear nothing.
        kinds = len(fleet.kinds)
        self.listen = np.zeros((kinds, self.rank, len(modes)), dtype=complex)
        self.emit = np.zeros((kinds, len(modes), self.rank), dtype=complex)
        self.gain = np.zeros((kinds, self.rank))
        self.ambient = np.zeros((kinds, self.rank, len(directions)), dtype=complex)
        for kind, (device, heading) in enumerate(fleet.kinds):
            own = factors[device]
            rank = len(own.gain)
            turn = np.exp(1j * modes.m * heading)
            plane_waves = transfers[device].modes.plane_wave(directions - heading)
            self.listen[kind, :rank] = own.listen * turn
            self.emit[kind, :, :rank] = own.emit * turn.conj()[:, None]
            self.gain[kind, :rank] = own.gain
            self.ambient[kind, :rank] = own.listen_to_all @ plane_waves

    @cached_property
    def coupling(self) -> "Coupling":
        """The blocks of the system matrix."""
        return Coupling(self, self.differences, np.eye(len(self.differences))[None])

    @cached_property
    def coupling_gradient(self) -> "Coupling":
        """Their derivatives [1/m] by each pair's displacement in x and in y.

        The derivative of a partial wave is a sum of the two whose orders are next to its own.
        """
        modes = self.differences
        wider = modes.with_orders(tuple(order + 1 for order in modes.orders))
        pick = np.eye(len(wider))
        half_k = modes.wavenumbers[modes.level, None] / 2
        sign = np.where(modes.level[:, None] == 0, 1, -1)  # The recurrences of H and of K differ in it.
        below = pick[wider.index(modes.level, modes.m - 1)] * (sign * half_k)
        above = pick[wider.index(modes.level, modes.m + 1)] * -half_k
        by_x = below + above
        by_y = 1j * (below - above)
        return Coupling(self, wider, np.array([by_x, by_y]))


def block_by_wave(pattern: GrafPattern, listen: Array, emit: Array) -> Array:
    """What each leaving wave of Graf's matrix adds to a pair's block of -L W E: (wave, entry of the block)."""
    waves = sum(2 * order + 1 for order in pattern.orders)
    m, n = np.nonzero(pattern.sign)
    arriving = np.zeros((waves, *emit.shape), dtype=complex)  # W E, wave by wave.
    arriving[pattern.column[m, n], m] = pattern.sign[m, n, None] * emit[n]
    return -(listen @ arriving).reshape(waves, -1)


class _Tables(NamedTuple):
    even: Array  # (even wave, entry of a block)
    odd: Array
    row: Array  # Each wave's row, with the even ones first.


class Coupling:
    """From pairs of devices to their blocks of -L W E, in the form of `pairs`.

    Each of `maps` takes a pair's leaving waves `modes` to the entries of one Graf matrix.
    """

    def __init__(self, channel: Channel, modes: Modes, maps: Array) -> None:
        self._modes = modes
        self._maps = maps
        self._pattern = channel.pattern
        self._listen = channel.listen
        self._emit = channel.emit
        is_one_kind = len(channel.listen) == 1
        is_small = len(modes) * channel.rank**2 <= _LARGEST_TABLE
        self._tables = self._tabulate(channel.differences) if is_one_kind and is_small else None

    def _tabulate(self, differences: Modes) -> _Tables:
        """With one kind of device the blocks are fixed combinations of the waves: a matrix product."""
        by_difference = block_by_wave(self._pattern, self._listen[0], self._emit[0])
        table = np.hstack(list(self._maps.transpose(0, 2, 1) @ by_difference))
        is_odd = self._maps[0, differences.m % 2 == 1].any(axis=0)
        even_first = np.argsort(is_odd, kind="stable")
        return _Tables(table[~is_odd], table[is_odd], np.argsort(even_first))

    def blocks(self, pairs: Pairs, kind: Array) -> tuple[Array, Array]:
        """(even, odd), each with a row for every distinct displacement."""
        if self._tables is None:
            return self._mixed_blocks(pairs, kind)
        tables = self._tables
        waves = leaving_waves(self._modes, pairs.distance, pairs.bearing, tables.row)
        split = len(tables.even)
        return waves[:split].T @ tables.even, waves[split:].T @ tables.odd

    def _mixed_blocks(self, pairs: Pairs, kind: Array) -> tuple[Array, Array]:
        waves = leaving_waves(self._modes, pairs.distance, pairs.bearing).T
        later = kind[pairs.later]
        earlier = kind[pairs.earlier]
        signs = np.array([self._pattern.sign, self._pattern.sign_back])
        by_map = [
            mixed_blocks(
                waves @ each.T, later, earlier, self._pattern.column, signs, self._listen, self._emit
            )
            for each in self._maps
        ]
        even, odd = np.concatenate(by_map, axis=-1)
        return even, odd
