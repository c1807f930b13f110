"""The fast path: an array's power, and its gradient, from one small solve at each frequency."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from wec_kit.hydro import kernels
from wec_kit.hydro.fleet import Fleet, Placement, check_memory
from wec_kit.hydro.linear import System
from wec_kit.hydro.reduction import Channel
from wec_kit.support.checks import Array
from wec_kit.support.parallel import one_thread, progress_bar
from wec_kit.waves.sea import Sea

_SAME_DISPLACEMENT = 2.0**-26  # [m]
_LONG_WORK = 3e8  # Matrix entries, over all frequencies, from which a solve shows progress.


@lru_cache(maxsize=64)
def _later_and_earlier(count: int) -> tuple[Array, ...]:
    return np.tril_indices(count, -1)


class _Geometry:
    """A layout in down-wave order, with its distinct displacements: O(N) of them on a lattice."""

    def __init__(self, placement: Placement, direction: float) -> None:
        position = placement.xy @ [1, 1j]
        position = position - position.mean()
        # Slightly askew, so that rounding does not shuffle a row that lies across the waves.
        self.order = np.argsort((position * np.exp(-1j * (direction + 1e-3))).real)
        self.kind = placement.kind[self.order]
        position = position[self.order]
        self.xy = np.column_stack([position.real, position.imag])

        count = len(position)
        later, earlier = _later_and_earlier(count) if count < 200 else np.tril_indices(count, -1)
        displacement = position[later] - position[earlier]
        rounded = np.round(displacement / _SAME_DISPLACEMENT)
        _, first, pair = np.unique(rounded, return_index=True, return_inverse=True)
        if len(first) > 0.9 * len(pair):  # No lattice: the pairs' own order is kinder to the cache.
            first = pair = np.arange(len(pair))
        distinct = displacement[first] if count > 1 else np.ones(1, dtype=complex)
        self.distance = np.abs(distinct)
        self.bearing = distinct / self.distance
        self.index = np.zeros((count, count), dtype=np.int32)
        self.index[later, earlier] = 2 * pair
        self.index[earlier, later] = 2 * pair + 1


class FastModel:
    """A fleet in a sea, reduced for layouts whose devices are at least `spacing` [m] apart.

    A frequency that holds little of the power is reduced further: each may spend an equal part of
    `tolerance`.
    """

    def __init__(self, fleet: Fleet, sea: Sea, spacing: float, tolerance: float, evanescent: bool = True) -> None:
        self.fleet, self.sea = fleet, sea
        lone = fleet.lone_power(sea.omega, sea.directions)
        self.lone_power = sea.mean_power(lone, fleet.rated)
        power = np.einsum("fd,fdk->f", sea.weights, lone)
        allowed = np.minimum(tolerance * power.mean() / np.maximum(power, 1e-12 * power.mean()), 100 * tolerance)
        with one_thread():
            self.channels = [
                Channel(fleet, omega, sea.directions, spacing, each, evanescent)
                for omega, each in zip(sea.omega, allowed)
            ]
        self._heading = np.array([np.cos(sea.directions), np.sin(sea.directions)])
        self._rank = max(channel.rank for channel in self.channels)
        self._waves = max(len(channel.differences) for channel in self.channels)

    def isolated_power(self, placement: Placement) -> float:
        """The mean over the layout's devices of the yearly power [W] of each alone."""
        return float(self.lone_power[placement.kind].mean())

    def device_power(self, placement: Placement, response: Array) -> Array:
        """Each device's yearly mean power [W], from `response`."""
        return self.sea.mean_power(response, self.fleet.rated[placement.kind])

    def response(self, placement: Placement) -> Array:
        """Power [W] in unit waves: (frequency, direction, device)."""
        return self._solve(placement, None)[0]

    def response_and_gradient(self, placement: Placement) -> tuple[Array, Array]:
        """`response`, and the gradient [W/m] of the yearly power over the positions."""
        rated = self.fleet.rated[placement.kind]
        if np.isinf(rated).all():
            shape = (*self.sea.weights.shape, len(rated))
            return self._solve(placement, np.broadcast_to(self.sea.weights[..., None], shape))
        return self._solve(placement, self.sea.marginal_weights(self.response(placement), rated))

    def _solve(self, placement: Placement, weights: Array | None) -> tuple[Array, Array]:
        count, directions = len(placement.xy), len(self.sea.directions)
        self._check_memory(count, with_gradient=weights is not None)
        layout = _Geometry(placement, self.sea.climate.main_direction)
        along = (layout.xy @ self._heading)[:, None]
        response = np.empty((len(self.channels), count, directions))
        gradient = np.zeros((2, count))
        # Reused at every frequency: fresh memory costs as much as filling it.
        space = np.empty((1 if weights is None else 2, (count * self._rank) ** 2), dtype=complex)
        channels: Iterable[Channel] = self.channels
        if space.shape[1] * len(self.channels) > _LONG_WORK:
            channels = progress_bar(channels, "Frequencies")

        with one_thread():
            for number, channel in enumerate(channels):
                size = count * channel.rank
                matrices = space[:, : size**2].reshape(-1, size, size)
                if weights is None:
                    waves = kernels.leaving_waves(channel.differences, layout.distance, layout.bearing)
                else:
                    waves, *slopes = channel.waves_and_slopes(layout.distance, layout.bearing)
                system = System(channel.assemble(waves, layout.index, layout.kind, matrices[0]), directions)
                ambient = channel.ambient[layout.kind] * np.exp(1j * channel.k * along)
                heard = system.solve(ambient.reshape(size, -1)).reshape(ambient.shape)
                pull = channel.gain[layout.kind, :, None] * heard.conj()
                response[number] = (pull * heard).real.sum(axis=1)
                if weights is None:
                    continue

                # The adjoint: one transposed solve tells how the power depends on every equation.
                pull *= weights[number].T[layout.order, None]
                adjoint = system.solve(pull.reshape(size, -1), transpose=True)
                phase_shift = (adjoint.reshape(ambient.shape) * ambient).imag.sum(axis=1)
                gradient -= 2 * channel.k * self._heading @ phase_shift.T
                sensitivity = np.dot(adjoint, heard.reshape(size, -1).T, out=matrices[0])
                for axis, slope in enumerate(slopes):
                    derivative = channel.assemble(slope, layout.index, layout.kind, matrices[1])
                    kernels.add_pair_forces(derivative, sensitivity, channel.rank, gradient[axis])

        original = np.argsort(layout.order)
        return response[:, original].transpose(0, 2, 1), gradient.T[original]

    def _check_memory(self, count: int, with_gradient: bool) -> None:
        matrices, tables = (3, 4) if with_gradient else (2, 1)
        pairs = count**2 * (16 * matrices * self._rank**2 + 8 * tables * self._waves + 60)
        check_memory(
            pairs + 16 * count * self.sea.weights.size,
            f"{count:,} devices of rank {self._rank}, at {self.sea.weights.size:,} frequencies and directions,",
            "Use fewer devices or a looser tolerance.",
        )
