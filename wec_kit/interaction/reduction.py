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
from wec_kit.hydro.partial_waves import Modes, graf_pattern
from wec_kit.hydro.transfer import Transfer
from wec_kit.interaction.bessel import leaving_waves
from wec_kit.interaction.direct import truncate
from wec_kit.interaction.fleet import Fleet
from wec_kit.interaction.pairs import Pairs, mixed_blocks
from wec_kit.support.checks import Array

_LARGEST_TABLE = 20_000  # Entries. Devices that nearly touch need more, at every frequency: too much to keep.


class _Factors(NamedTuple):
    listen: Array  # L: (rank, mode)
    emit: Array  # E: (mode, rank)
    gain: Array  # g: (rank,)
    listen_to_all: Array  # On every mode that the device knows, so that ambient waves are not truncated.


def _factorise(
    device: Device, omega: float, whole: Transfer, modes: Modes, reach: Array, tolerance: float
) -> _Factors:
    """Factorise T on `modes` scaled by `reach`, where a singular value is the effect on a neighbour."""
    transfer, kept = whole.on(modes), whole.modes.index(modes.level, modes.m)
    motion = device.motion_matrix(omega, whole)
    scattering = (transfer.diffraction + transfer.radiation @ motion[:, kept]) * np.outer(reach, reach)

    damping, axes = np.linalg.eigh((device.pto_damping + device.pto_damping.T) / 2)
    drive = omega * np.sqrt(np.maximum(damping, 0) / 2)[:, None] * (axes.T @ motion)  # Power is |drive a|².
    outputs, strength, patterns = np.linalg.svd(drive[:, kept] * reach, full_matrices=False)
    driven = strength > 1e-4 * strength[0]
    # What the driving patterns leave of T is cut by its singular values.
    rest = scattering - scattering @ patterns[driven].conj().T @ patterns[driven]
    _, singular, others = np.linalg.svd(rest)
    scaled = np.vstack([patterns[driven], others[singular > tolerance]])

    listen_to_all = np.zeros((len(scaled), len(whole.modes)), dtype=complex)
    listen_to_all[:, kept] = scaled / reach
    listen_to_all[: driven.sum()] = (outputs[:, driven] / strength[driven]).conj().T @ drive
    gain = np.pad(strength[driven] ** 2, (0, len(scaled) - driven.sum()))
    return _Factors(scaled / reach, scattering @ scaled.conj().T / reach[:, None], gain, listen_to_all)


class Channel:
    """Every kind of device in a fleet, reduced, at one frequency.

    Parameters
    ----------
    fleet, omega, directions
        The devices, the frequency [rad/s] and the ambient waves' directions [rad].
    spacing, tolerance
        Patterns whose effect on a neighbour `spacing` [m] away is below `tolerance` are dropped.
    evanescent
        Whether evanescent modes may be kept.

    Attributes
    ----------
    rank
        Unknowns for each device.
    listen, emit
        L and E of each kind, turned to its heading: (kind, rank, mode) and (kind, mode, rank).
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
        modes = truncate(transfers, spacing, tolerance / 3)
        reach = modes.reach(spacing)
        factors = {d: _factorise(d, omega, t, modes, reach, tolerance) for d, t in transfers.items()}
        self.k = float(modes.wavenumbers[0])
        self.rank = max(1, *(len(each.gain) for each in factors.values()))
        self.listen = np.zeros((len(fleet.kinds), self.rank, len(modes)), dtype=complex)
        self.emit = np.zeros((len(fleet.kinds), len(modes), self.rank), dtype=complex)
        self.gain = np.zeros((len(fleet.kinds), self.rank))
        self.ambient = np.zeros((len(fleet.kinds), self.rank, len(directions)), dtype=complex)
        for kind, (device, heading) in enumerate(fleet.kinds):
            listen, emit, gain, listen_to_all = factors[device]
            turn = np.exp(1j * modes.m * heading)
            self.listen[kind, : len(gain)] = listen * turn
            self.emit[kind, :, : len(gain)] = emit * turn.conj()[:, None]
            self.gain[kind, : len(gain)] = gain
            self.ambient[kind, : len(gain)] = listen_to_all @ transfers[device].modes.plane_wave(
                directions - heading
            )

        orders, self.column, self.sign = graf_pattern(modes.orders)
        self.differences = modes.with_orders(orders)

    @cached_property
    def coupling(self) -> "Coupling":
        """The blocks of the system matrix."""
        return Coupling(self, self.differences, np.eye(len(self.differences))[None])

    @cached_property
    def slopes(self) -> "Coupling":
        """Their derivatives [1/m] by each pair's displacement in x and in y, which move orders by one."""
        modes = self.differences
        wider = modes.with_orders(tuple(order + 1 for order in modes.orders))
        below, above = (np.eye(len(wider))[wider.index(modes.level, modes.m + step)] for step in (-1, 1))
        half_k = modes.wavenumbers[modes.level, None] / 2
        below, above = below * np.where(modes.level[:, None] == 0, half_k, -half_k), above * -half_k
        return Coupling(self, wider, np.array([below + above, 1j * (below - above)]))


class Coupling:
    """From pairs of devices to their blocks of -L W E, in the form of `pairs`.

    Each of `maps` takes a pair's leaving waves `modes` to the entries of one Graf matrix.
    """

    def __init__(self, channel: Channel, modes: Modes, maps: Array) -> None:
        self._modes, self._maps = modes, maps
        self._mixed = (channel.column, channel.sign, channel.listen, channel.emit)
        self._tables = None
        if len(channel.listen) > 1 or len(modes) * channel.rank**2 > _LARGEST_TABLE:
            return
        # With one kind of device the blocks are fixed combinations of the waves: a matrix product.
        m, n = np.nonzero(channel.sign[0])
        arriving = np.zeros((len(channel.differences), *channel.emit[0].shape), dtype=complex)
        arriving[channel.column[m, n], m] = channel.sign[0][m, n, None] * channel.emit[0][n]
        by_difference = -(channel.listen[0] @ arriving).reshape(len(arriving), -1)
        table = np.hstack(list(maps.transpose(0, 2, 1) @ by_difference))
        odd = maps[0, channel.differences.m % 2 == 1].any(axis=0)
        self._rows = np.argsort(np.argsort(odd, kind="stable"))
        self._tables = table[~odd], table[odd]

    def blocks(self, pairs: Pairs, kind: Array) -> tuple[Array, Array]:
        """(even, odd), each with a row for every distinct displacement."""
        if self._tables is not None:
            even, odd = self._tables
            waves = leaving_waves(self._modes, pairs.distance, pairs.bearing, self._rows)
            return waves[: len(even)].T @ even, waves[len(even) :].T @ odd
        waves = leaving_waves(self._modes, pairs.distance, pairs.bearing).T
        kinds = kind[pairs.later], kind[pairs.earlier]
        even, odd = np.concatenate([mixed_blocks(waves @ m.T, *kinds, *self._mixed) for m in self._maps], -1)
        return even, odd
