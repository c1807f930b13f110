"""Shrinking each device, at one frequency, to the few wave patterns that matter.

With its motion folded in, a device turns arriving waves into leaving ones by T = D + R Z⁻¹ G. Few patterns
scatter strongly, so T ≈ emit · listen, with `rank` rows in listen. Its first rows are the patterns that
drive the PTO, so that power can be read straight from the solution.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wec_kit.hydro import kernels
from wec_kit.hydro.device import Device
from wec_kit.hydro.direct import truncate
from wec_kit.hydro.fleet import Fleet
from wec_kit.hydro.transfer import Transfer
from wec_kit.support.checks import Array


class _Factors(NamedTuple):
    listen: Array
    emit: Array
    gain: Array


def _factorise(device: Device, omega: float, transfer: Transfer, reach: Array, tolerance: float) -> _Factors:
    """Factorise T in modes scaled by `reach`, where a singular value is the effect on a neighbour."""
    motion = device.motion_matrix(omega, transfer)
    scattering = (transfer.diffraction + transfer.radiation @ motion) * np.outer(reach, reach)

    damping, axes = np.linalg.eigh((device.pto_damping + device.pto_damping.T) / 2)
    drive = omega * np.sqrt(np.maximum(damping, 0) / 2)[:, None] * (axes.T @ motion) * reach
    _, strength, patterns = np.linalg.svd(drive, full_matrices=False)
    driven = strength >= 1e-4 * strength[0]
    rest = scattering - scattering @ patterns[driven].conj().T @ patterns[driven]
    _, singular, others = np.linalg.svd(rest)
    listen = np.vstack([patterns[driven], others[singular > tolerance]])
    gain = np.pad(strength[driven] ** 2, (0, len(listen) - driven.sum()))
    return _Factors(listen / reach, scattering @ listen.conj().T / reach[:, None], gain)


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
    gain
        Power [W] per squared unknown: (kind, rank).
    ambient
        The unknowns of a lone device at the origin: (kind, rank, direction).
    """

    def __init__(
        self, fleet: Fleet, omega: float, directions: Array, spacing: float, tolerance: float, evanescent: bool
    ) -> None:
        transfers = fleet.transfers(omega, evanescent)
        modes = truncate(transfers, spacing, tolerance / 3)
        reach = modes.reach(spacing)
        factors = {d: _factorise(d, omega, t.on(modes), reach, tolerance) for d, t in transfers.items()}
        self.k = float(modes.wavenumbers[0])
        self.rank = max(len(each.gain) for each in factors.values())
        self.listen = np.zeros((len(fleet.kinds), self.rank, len(modes)), dtype=complex)
        self.emit = np.zeros((len(fleet.kinds), len(modes), self.rank), dtype=complex)
        self.gain = np.zeros((len(fleet.kinds), self.rank))
        for kind, (device, heading) in enumerate(fleet.kinds):
            listen, emit, gain = factors[device]
            turn = np.exp(1j * modes.m * heading)
            self.listen[kind, : len(gain)] = listen * turn
            self.emit[kind, :, : len(gain)] = emit * turn.conj()[:, None]
            self.gain[kind, : len(gain)] = gain
        self.ambient = self.listen @ modes.plane_wave(directions)

        # Graf's matrix holds only the differences of orders. Reversing a pair flips the odd ones.
        self.differences = modes.with_orders(tuple(2 * order for order in modes.orders))
        self._column, sign = modes.graf_pattern(self.differences)
        self._sign = np.array([sign, sign * (-1.0) ** self.differences.m[self._column]])

    @cached_property
    def _coupling(self) -> Array:
        """For one kind of device: a pair's two blocks, there and back, from its leaving waves."""
        terms = -np.einsum("smn,am,nb->mnsab", self._sign, self.listen[0], self.emit[0])
        table = np.zeros((len(self.differences), 2 * self.rank**2), dtype=complex)
        np.add.at(table, self._column.ravel(), terms.reshape(self._column.size, -1))
        return table

    def assemble(self, waves: Array, index: Array, kind: Array, matrix: Array) -> Array:
        """Fill `matrix` with I - listen · Graf · emit, from each distinct pair's leaving `waves`."""
        if len(self.listen) == 1:
            kernels.gather_blocks((waves @ self._coupling).reshape(-1, self.rank**2), index, self.rank, matrix)
        else:
            kernels.mixed_blocks(waves, index, self._column, self._sign, self.listen[kind], self.emit[kind], matrix)
        return matrix

    def waves_and_slopes(self, distance: Array, bearing: Array) -> Array:
        """Each pair's leaving waves, and their derivatives [1/m] by its displacement in x and in y."""
        modes = self.differences
        wider, shifts = self._wider
        waves = kernels.leaving_waves(wider, distance, bearing)
        return np.array([waves @ shift for shift in shifts]).reshape(3, len(distance), len(modes))

    @cached_property
    def _wider(self) -> tuple:
        modes = self.differences
        wider = modes.with_orders(tuple(order + 1 for order in modes.orders))
        below, same, above = (np.eye(len(wider))[:, wider.index(modes.level, modes.m + s)] for s in (-1, 0, 1))
        half_k = modes.wavenumbers[modes.level] / 2
        below, above = below * np.where(modes.level == 0, half_k, -half_k), above * -half_k
        return wider, np.array([same, below + above, 1j * (below - above)])
