"""An array in one random sea over time, with its drag and force limits as they are: no linearisation.

The record is periodic, so the water's memory is exact at each of its harmonics and no kernel is fitted. The
linear array is solved by frequency, the forces are found at each instant, and the two alternate until they agree.
They exchange motion through a damper ρ on each link (Douglas and Rachford's splitting), which converges for any
ρ, since the array and the forces both only dissipate.
"""

import numpy as np
from scipy.fft import irfft, rfft

from wec_kit.device.device import Device
from wec_kit.interaction import direct
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array, InputError
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import one_thread
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import Grid
from wec_kit.waves.sea import Sea

_ROUNDS = 3000


def wave_components(
    climate: WaveClimate, omega: Array, step: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A complex amplitude [m] and a direction [rad] for each frequency. Only the phases are random."""
    sea = Sea(climate, Grid(omega, np.full(len(omega), step)), 720)
    running = sea.weights.cumsum(axis=1)
    # Golden-ratio steps cover the spread evenly within any narrow band of frequencies.
    share = (rng.random() + np.arange(len(omega)) * (5**0.5 - 1) / 2) % 1
    direction = sea.directions[(running < share[:, None] * running[:, -1:]).sum(axis=1)]
    return np.sqrt(running[:, -1]) * np.exp(2j * np.pi * rng.random(len(omega))), direction


def linear_array(
    fleet: Fleet,
    tolerance: float,
    placement: Placement,
    devices: list[Device],
    omega: Array,
    waves: Array,
    amplitude: Array,
    direction: Array,
) -> tuple[Array, Array]:
    """The impedance without dampers or drag, and the waves' force, at every harmonic.

    Beyond the BEM's range there are no waves, and each device keeps the added mass and damping at its edge.
    """
    fleet, edge = fleet.linear, np.clip(omega, *fleet.omega_range)
    ends = np.cumsum([0, *(len(each.dofs) for each in devices)])
    water = np.zeros((2, len(omega), ends[-1], ends[-1]))
    for device, own in zip(devices, map(slice, ends, ends[1:])):
        water[:, :, own, own] = [
            device.hydrodynamics.interpolate(name, edge) for name in ("added_mass", "damping")
        ]
    force = np.zeros((len(omega), ends[-1]), dtype=complex)
    felt = np.abs(amplitude) > 1e-6 * np.abs(amplitude).max()
    with one_thread():
        for index, size, angle in zip(
            progress_bar(waves[felt], "Frequencies"), amplitude[felt], direction[felt]
        ):
            solved = direct.solve(fleet, placement, omega[index], np.array([angle]), tolerance)
            water[:, index], force[index] = (
                (solved.added_mass, solved.damping),
                size * solved.excitation[:, 0],
            )
    at = omega[:, None, None]
    impedance = -(at**2) * water[0] - 1j * at * water[1]
    for device, own in zip(devices, map(slice, ends, ends[1:])):
        impedance[:, own, own] += device.linear(0 * device.links.damping).impedance(at)
    return impedance, force


def in_time(harmonics: Array) -> Array:
    """Re Σ X exp(-iωt), from rows of X at the first harmonic and up."""
    return irfft(np.pad(harmonics.conj(), ((1, 1), (0, 0))), axis=0, norm="forward") / 2


def _by_frequency(values: Array) -> Array:
    return 2 * rfft(values, axis=0, norm="forward")[1:-1].conj()


def _resisted(pushed: Array, rho: Array, setting: Array, max_force: Array, drag: Array) -> Array:
    """The velocity v at which v + (the damper's force + the drag) / ρ equals `pushed`."""

    def root(linear: Array, constant: Array) -> Array:
        return 2 * constant / (linear + np.sqrt(linear**2 + 4 * drag * constant))

    # The force is the lesser of the damper's and its limit, so the speed is the greater of those that each gives.
    free = root(rho + setting, rho * np.abs(pushed))
    saturated = root(rho, np.maximum(rho * np.abs(pushed) - max_force, 0))
    return np.sign(pushed) * np.maximum(free, saturated)


def periodic_solution(
    impedance: Array, force: Array, omega: Array, links: Array, setting: Array, max_force: Array, drag: Array
) -> tuple[Array, Array]:
    """The motion (harmonic, dof), and the dampers' force (time, link)."""
    rate = -1j * omega[:, None]
    peak = np.abs(force).sum(axis=1).argmax()
    own = np.abs(np.einsum("li,ij,lj->l", links, np.linalg.inv(impedance[peak]), links)) * omega[peak]
    rho = np.sqrt(
        (setting + drag + 1e-3 / own) / own
    )  # Between the link's own impedance and what resists it.
    compliance = np.linalg.inv(impedance + rate[..., None] * ((links.T * rho) @ links))
    sent = np.zeros((2 * len(omega) + 2, len(links)))
    for _ in progress_bar(range(_ROUNDS), "Iterations"):
        motion = (compliance @ (force + _by_frequency(rho * sent) @ links)[..., None])[..., 0]
        velocity = in_time(rate * motion @ links.T)
        resisted = _resisted(2 * velocity - sent, rho, setting, max_force, drag)
        sent += 1.6 * (resisted - velocity)
        if (np.abs(resisted - velocity).mean(axis=0) <= 1e-4 * velocity.std(axis=0) + 1e-9).all():
            return motion, np.clip(setting * resisted, -max_force, max_force)
    raise InputError(
        "The record does not converge. Check that the radiation damping is positive, and the drag's units."
    )
