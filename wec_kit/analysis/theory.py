"""The steps of the interaction theory, one at a time, for teaching and for testing."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.special import hankel1, j0, jv

from wec_kit.device.device import Device
from wec_kit.hydro.partial_waves import Modes
from wec_kit.interaction import direct
from wec_kit.interaction.fleet import Fleet
from wec_kit.interaction.regular_waves import for_regular_waves
from wec_kit.support.checks import Array, points
from wec_kit.waves.dispersion import GRAVITY, group_velocity, wavenumber


def _unit_modes(order: int) -> Modes:
    return Modes(np.ones(1), (order,), np.inf)


def _arriving_sum(coefficients: Array, at: Array) -> Array:
    m = np.arange(len(coefficients)) - len(coefficients) // 2
    radius, ring = np.unique(np.abs(at).round(9), return_inverse=True)
    return (jv(m, radius[:, None])[ring] * np.exp(1j * m * np.angle(at)[..., None])) @ coefficients


def plane_wave_sum(at: Array, order: int) -> Array:
    """exp(ikx) rebuilt from partial waves up to `order`, at complex points k(x + iy)."""
    return _arriving_sum(_unit_modes(order).plane_wave(np.zeros(1))[:, 0], at)


def graf_sum(at: Array, source: complex, order: int) -> tuple[Array, Array]:
    """A dipole wave that leaves `source`, and the same rebuilt about the origin up to `order`.

    Points are complex, k(x + iy).
    """
    exact = hankel1(1, np.abs(at - source)) * np.exp(1j * np.angle(at - source))
    graf = _unit_modes(max(order, 1)).graf(-np.array([[source.real, source.imag]]))[0]
    return exact, _arriving_sum(graf[:, len(graf) // 2 + 1], at)


def scattering_series(device: Device, positions: ArrayLike, omega: float, orders: int) -> Array:
    """The array's power [W] in a unit wave along +x, after 0, 1, ... `orders` scatterings."""
    fleet = for_regular_waves(Fleet(device))
    device = fleet.devices[0]
    placement, alone = fleet.place(positions), fleet.transfers(omega)
    modes = direct.truncate(alone, placement.spacing, direct.PLAIN_TOLERANCE, every_dof=True)
    count = len(placement.xy)
    transfer = alone[device].on(modes)
    motion = device.motion_matrix(omega, transfer)
    leaving = block_diag(*count * [transfer.diffraction + transfer.radiation @ motion])
    one_bounce = direct.interaction_matrix(modes, placement.xy) @ leaving
    arriving = ambient = direct.ambient_waves(modes, placement.xy, np.zeros(1))
    power = []
    for _ in range(orders + 1):
        power.append(device.power(omega, motion @ arriving.reshape(count, -1, 1)).sum())
        arriving = ambient + one_bounce @ arriving
    return np.array(power)


def point_absorber_q(positions: ArrayLike, k: float, directions: Array) -> Array:
    """Budal's (1977) q for optimally controlled heaving points, which radiate but do not scatter. k in rad/m."""
    xy = points(positions)
    phase = np.exp(1j * k * xy @ np.array([np.cos(directions), np.sin(directions)]))
    return (phase.conj() * np.linalg.solve(j0(k * cdist(xy, xy)), phase)).sum(axis=0).real / len(xy)


def energy_balance(
    device: Device, positions: ArrayLike, omega: float, direction: float = 0.0
) -> tuple[float, float]:
    """The power [W] that the PTOs take from a unit wave, and the power missing from the waves far away.

    The second is the optical theorem: what interference removes straight ahead, less what is scattered.
    """
    fleet = for_regular_waves(Fleet(device))
    device = fleet.devices[0]
    placement, k = fleet.place(positions), float(wavenumber(omega, device.depth))
    solution = direct.solve(fleet, placement, omega, np.array([direction]))
    transfer = device.hydrodynamics.at(omega).on(solution.modes)
    motion = solution.motion.reshape(len(placement.xy), -1, 1)
    leaving = (transfer.diffraction @ solution.arriving + transfer.radiation @ motion).ravel()
    count = int(2 * k * placement.extent) + 100
    angles = direction + 2 * np.pi * np.arange(count) / count
    far_field = leaving @ direct.ambient_waves(solution.modes, placement.xy, angles).conj()
    flux = fleet.density * GRAVITY * group_velocity(omega, device.depth) / 2
    return float(solution.power.sum()), float(
        -4 * flux / k * (far_field[0].real + np.mean(np.abs(far_field) ** 2))
    )
