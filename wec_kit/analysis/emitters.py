"""The free surface around a solved array."""

import numpy as np
from scipy.interpolate import make_interp_spline

from wec_kit.device.device import Device
from wec_kit.hydro.transfer import RINGS, Transfer, size_on_hull
from wec_kit.interaction.direct import Solution, split_dofs
from wec_kit.interaction.fast.bessel import leaving_waves
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array

_NEGLIGIBLE = 1e-4  # [m] of elevation, in a wave of amplitude 1 m.
_RING_WEIGHTS = make_interp_spline(np.log(RINGS), np.eye(len(RINGS)))


class Emitter:
    """The waves that leave one device: columns for what it scatters, then for what it radiates.

    Parameters
    ----------
    device, transfer, near_field
        The device, and its matrices and near-field table at this frequency.
    centre, heading
        Its position, as a complex number [m], and its heading [rad].
    arriving, motion
        The waves that reach it (mode, direction), in its own axes, and its motions (dof, direction).
    """

    def __init__(
        self,
        device: Device,
        transfer: Transfer,
        near_field: Array,
        centre: complex,
        heading: float,
        arriving: Array,
        motion: Array,
    ) -> None:
        self.centre, self._turn, self.radius = centre, np.exp(-1j * heading), device.radius
        modes = transfer.modes
        leaving = np.hstack([transfer.diffraction @ arriving, transfer.radiation @ motion])
        leaving *= modes.vertical(np.zeros(1))[0][0, modes.level, None]
        size, propagating = size_on_hull(modes, self.radius), modes.level == 0

        # Far away only the propagating waves are left, and of them only the low orders.
        self._near_modes = modes.covering(np.abs(leaving).max(axis=1) * size > _NEGLIGIBLE)
        self._far_modes = modes.covering(propagating & (np.abs(leaving).max(axis=1) > _NEGLIGIBLE))
        self._near, self._far = (
            leaving[modes.index(m.level, m.m)] for m in (self._near_modes, self._far_modes)
        )
        decay = modes.wavenumbers[1] if len(modes.wavenumbers) > 1 else np.inf
        self._near_reach = max(4 * self.radius, self.radius + 4 / decay)

        by_wave, by_motion = np.split(near_field, [propagating.sum()], axis=-1)
        missed = np.concatenate(
            [by_wave @ (arriving / size[:, None])[propagating], by_motion @ motion], axis=-1
        )
        self._missed = missed.reshape(len(RINGS), -1)
        felt = np.abs(missed).sum(axis=1).max(axis=1) > 10 * _NEGLIGIBLE
        self._missed_reach = self.radius * RINGS[felt].max(initial=0)
        self._harmonics = np.arange(missed.shape[1]) - missed.shape[1] // 2

    def elevation(self, points: Array) -> Array:
        """Complex elevation [m] at complex `points` [m] outside the device's circle: (point, column)."""
        offset = (points - self.centre) * self._turn
        distance = np.abs(offset)
        bearing = offset / distance
        elevation = leaving_waves(self._far_modes, distance, bearing).T @ self._far
        near = np.flatnonzero(distance < self._near_reach)
        elevation[near] = leaving_waves(self._near_modes, distance[near], bearing[near]).T @ self._near
        close = np.flatnonzero(distance < self._missed_reach)
        if close.size:
            radial = _RING_WEIGHTS(np.log(distance[close] / self.radius)) @ self._missed
            angular = bearing[close, None, None] ** self._harmonics
            elevation[close] += (angular @ radial.reshape(len(close), len(self._harmonics), -1))[:, 0]
        return elevation


def emitters(fleet: Fleet, placement: Placement, omega: float, solution: Solution) -> list[Emitter]:
    """One `Emitter` for each device of a `solution` at `omega` [rad/s]."""
    kinds = [fleet.kinds[kind] for kind in placement.kind]
    tables = {
        d: (d.hydrodynamics.at(omega), d.hydrodynamics.interpolate("near_field", omega))
        for d in fleet.devices
    }
    motions = split_dofs([device for device, _ in kinds], solution.motion)
    result = []
    for (device, heading), at, arriving, motion in zip(kinds, placement.xy, solution.arriving, motions):
        transfer, near_field = tables[device]
        own, kept = transfer.modes, solution.modes
        same = (own.level[:, None] == kept.level) & (own.m[:, None] == kept.m)
        in_own_axes = (same * np.exp(1j * kept.m * heading)) @ arriving
        result.append(Emitter(device, transfer, near_field, complex(*at), heading, in_own_axes, motion))
    return result
