"""The fast path's equations for one layout, at one frequency after another.

The numbers are those of docs/method.md::

    (F1)  T ≈ E L                     E is `emit` and L is `listen`: see reduction.py
    (F2)  A y = b                     A = I - L W E;  y = L a is `heard`;  b = L a₀ is `ambient`
    (F3)  p = Σ g |y|²                g is `gain`
    (F4)  Aᵀ λ = w g ȳ                λ is `adjoint`, and g ȳ is `pull`
    (F5)  dP = 2 Re λᵀ (db - dA y)
"""

import threading
from typing import NamedTuple

import numpy as np

from wec_kit.interaction.fast import pairs
from wec_kit.interaction.fast.reduction import Channel
from wec_kit.interaction.fast.system import System
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array
from wec_kit.waves.sea import Sea

# From this many devices the matrix outgrows the cache, and memory traffic sets the pace. It is then kept
# in single precision, and solved to match: about 1e-6, far below the error of truncation.
LARGE_FARM = 200
_RESIDUAL = {np.complex64: 1e-6, np.complex128: 1e-10}
_ASKEW = 1e-3  # [rad]. Devices are sorted slightly off the waves, so that rounding does not shuffle a row.


class _Solution(NamedTuple):
    system: System
    ambient: Array  # (device, rank, direction), as are the next two.
    heard: Array
    pull: Array
    power: Array  # [W]: (device, direction)
    # Those of A⁻¹ that drive a PTO. `heard` and `pull` then hold only their unknowns.
    rows: Array | None = None


class _Space(threading.local):
    """Room for the matrix, which each thread reuses at every frequency: fresh memory costs as much as filling it."""

    def __init__(self, size: int, precision: type) -> None:
        self.entries: Array = np.empty(size, precision)


class Equations:
    """One layout's equations. Several threads may solve them, each at another frequency.

    Parameters
    ----------
    placement
        The layout.
    fleet
        Its devices.
    sea
        The directions of the waves.
    rank
        The most unknowns that a device has at any frequency.
    is_wide
        Whether there are so many waves and devices that single precision serves.

    Attributes
    ----------
    order
        The devices from up-wave to down-wave. Every array here lists them in this order.
    """

    def __init__(self, placement: Placement, fleet: Fleet, sea: Sea, rank: int, is_wide: bool) -> None:
        position = placement.xy @ [1, 1j]
        position -= position.mean()
        down_wave = (position * np.exp(-1j * (sea.climate.main_direction + _ASKEW))).real
        self.order = np.argsort(down_wave)
        position = position[self.order]

        self._kind = placement.kind[self.order]
        self._own = self._kind if fleet.size else self._kind[:1]  # One row serves devices that are alike.
        self._batches = pairs.batches(position, alike=len(fleet.kinds) == 1)
        self._travel = np.array([np.cos(sea.directions), np.sin(sea.directions)])
        xy = np.column_stack([position.real, position.imag])
        self._along_waves = (xy @ self._travel)[:, None]  # [m]

        self._is_wide = is_wide
        precision = np.complex64 if is_wide or len(position) >= LARGE_FARM else np.complex128
        self._residual = _RESIDUAL[precision]
        self._space = _Space((len(position) * rank) ** 2, precision)

    def power(self, channel: Channel) -> Array:
        """Power [W] in unit waves: (device, direction)."""
        if driven := self._driven_rows(channel):
            return self._solve_by_rows(channel, driven).power
        return self._solve(channel).power

    def power_and_gradient(self, channel: Channel, weights: Array, gradient: Array) -> Array:
        """Return `power`, and add the gradient of Σ `weights` · `power` to `gradient`: (F4) and (F5)."""
        driven = self._driven_rows(channel)
        solution = self._solve_by_rows(channel, driven) if driven else self._solve(channel)
        matrix, blocks = self._views(channel)
        weighted = (solution.pull * weights[:, None]).astype(solution.heard.dtype, copy=False)
        weighted = weighted.reshape(-1, weighted.shape[-1])

        # Each entry of A counts by λ yᵀ, summed over the directions. That is the product of two factors.
        if solution.rows is None:
            adjoint = solution.system.solve(weighted, transpose=True)
            left = adjoint
            right = solution.heard.reshape(len(matrix), -1)
        else:  # λ is rowsᵀ · weighted, and y is A⁻¹ b. So the directions can be summed before the solve.
            adjoint = solution.rows.T @ weighted
            left = solution.rows.T
            right = solution.system.solve(solution.ambient.reshape(len(matrix), -1) @ weighted.T)

        # db: a move shifts the phase of the device's own ambient wave.
        phase_shift = (adjoint.reshape(solution.ambient.shape) * solution.ambient).imag.sum(axis=1)
        gradient -= 2 * channel.k * phase_shift @ self._travel.T

        # dA: λ yᵀ takes the place of A, now that it has served.
        np.dot(left.astype(matrix.dtype), right.T.astype(matrix.dtype), out=matrix)
        for batch in self._batches:
            even, odd = channel.coupling_gradient.blocks(batch, self._kind)
            pairs.add_gradient(even, odd, batch.later, batch.earlier, batch.row, blocks, gradient)
        return solution.power

    def _driven_rows(self, channel: Channel) -> int:
        """How many unknowns of each device drive its PTO, if all those are fewer than the directions; or else 0."""
        if not self._is_wide:
            return 0
        driven = int((channel.gain > 0).sum(axis=1).max())
        return driven if len(self.order) * driven < self._travel.shape[1] else 0

    def _solve(self, channel: Channel) -> _Solution:
        """(F2) and (F3), with one right-hand side for each direction."""
        system = System(self._assemble(channel), self._residual)
        ambient = self._ambient(channel)
        heard = system.solve(ambient.reshape(-1, ambient.shape[-1])).reshape(ambient.shape)
        pull = channel.gain[self._own, :, None] * heard.conj()  # ∂p/∂y
        power = np.add.reduce((pull * heard).real, axis=1)
        return _Solution(system, ambient, heard, pull, power)

    def _solve_by_rows(self, channel: Channel, driven: int) -> _Solution:
        """(F2) and (F3) for more directions than devices: only the rows of A⁻¹ that drive a PTO are found."""
        count = len(self.order)
        unknowns = count * channel.rank
        wanted = (channel.rank * np.arange(count)[:, None] + np.arange(driven)).ravel()
        picks = np.zeros((len(wanted), unknowns), np.complex64)
        picks[np.arange(len(wanted)), wanted] = 1
        system = System(self._assemble(channel), self._residual)
        rows = system.solve(picks.T, transpose=True).T

        ambient = self._ambient(channel)
        heard = (rows @ ambient.reshape(unknowns, -1)).reshape(count, driven, -1)
        pull = channel.gain[self._own, :driven, None].astype(np.float32) * heard.conj()
        power = np.add.reduce((pull * heard).real, axis=1)
        return _Solution(system, ambient, heard, pull, power, rows)

    def _views(self, channel: Channel) -> tuple[Array, Array]:
        """The working space as a matrix, and as its blocks (device, rank, device, rank)."""
        count = len(self.order)
        unknowns = count * channel.rank
        matrix = self._space.entries[: unknowns**2].reshape(unknowns, unknowns)
        return matrix, matrix.reshape(count, channel.rank, count, channel.rank)

    def _assemble(self, channel: Channel) -> Array:
        """A of (F2). A device does not hear itself, so its own block is the identity."""
        matrix, blocks = self._views(channel)
        pairs.set_diagonal(blocks)
        for batch in self._batches:
            even, odd = channel.coupling.blocks(batch, self._kind)
            pairs.place_blocks(even, odd, batch.later, batch.earlier, batch.row, blocks)
        return matrix

    def _ambient(self, channel: Channel) -> Array:
        """b of (F2): (device, rank, direction)."""
        at_origin = channel.ambient[self._own]
        if not self._is_wide:
            return at_origin * np.exp(1j * channel.k * self._along_waves)
        # Whole turns are removed first, so that single precision keeps the phase.
        turns = channel.k / (2 * np.pi) * self._along_waves
        angle = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
        phase = np.empty(angle.shape, np.complex64)
        phase.real = np.cos(angle)
        phase.imag = np.sin(angle)
        return at_origin.astype(np.complex64) * phase
