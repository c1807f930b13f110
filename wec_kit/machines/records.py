"""An array in one random sea over time, with its drag and force limits as they are: no linearisation.

The record is periodic, so the water's memory is exact at each of its harmonics and no kernel is fitted. The
linear array is solved by frequency, the forces are found at each instant, and the two alternate until they agree.
They exchange motion through a damper ρ on each link (the splitting of Douglas and Rachford, 1956), which converges
for any ρ, since the array and the forces both only dissipate. With s the velocity that is `sent` through them::

    v = the array's velocity, with the dampers ρ on its links and a force ρ s on them
    u = the velocity at which  ρ u + the true forces = ρ (2 v - s)
    s moves by u - v, until the two agree
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from wec_kit.device.device import Device
from wec_kit.device.links import Links
from wec_kit.interaction import direct
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.machines.controller import undamped
from wec_kit.support.checks import Array
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import one_thread
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import Grid
from wec_kit.waves.sea import Sea

_SAMPLES_PER_WAVE = 8  # At the highest frequency, so that the forces' own harmonics are resolved.
_DIRECTIONS = 720  # Round the compass, from which each wave takes one.
_GOLDEN_RATIO = (5**0.5 - 1) / 2

# The most rounds, and the mismatch that is allowed, as a share of the velocity's standard deviation.
_EXACT = (3000, 1e-4)
_ROUGH = (60, 1e-3)
_OVER_RELAXATION = 1.6  # The splitting converges for any value under 2, and fastest near this one.
_FAINTEST_WAVE = 1e-6  # Of the largest amplitude. A smaller wave is not solved.
_TYPICAL_SPEED = 1.0  # [m/s], at which drag is counted in choosing ρ. It changes only the pace.
_STIFFEST = 30.0  # Of a link's own impedance.
_LEAST_RESISTANCE = 1e-3  # Of a link's own impedance, so that ρ is above zero where nothing resists.


# The record, and its waves.


class Waves(NamedTuple):
    """One regular wave at each of a record's `in_band` harmonics: its complex amplitude [m] and direction [rad]."""

    amplitude: Array
    direction: Array


class Record:
    """A record that repeats after a `duration` [s], with waves in a `band` of frequencies [rad/s].

    Attributes
    ----------
    time
        The instants [s].
    omega
        The harmonics [rad/s], from the first up.
    in_band
        The indices of those that hold waves.
    """

    def __init__(self, duration: float, band: tuple[float, float]) -> None:
        low, high = band
        self._step = 2 * np.pi / duration
        instants = 2 * next_fast_len(int(_SAMPLES_PER_WAVE * high / self._step / 2))
        self.time = np.arange(instants) * duration / instants
        self.omega = self._step * np.arange(1, instants // 2)
        self.in_band = np.flatnonzero((self.omega >= low) & (self.omega <= high))

    def sea(self, climate: WaveClimate) -> Sea:
        """A `climate` at the harmonics that hold waves."""
        omega = self.omega[self.in_band]
        return Sea(climate, Grid(omega, np.full(len(omega), self._step)), _DIRECTIONS)


def random_waves(sea: Sea, state: int, rng: np.random.Generator) -> Waves:
    """The waves of one `state` of a `Record.sea`. Their phases and directions are drawn, but not their heights."""
    weights = sea.weights_for(np.arange(len(sea.climate.hs)) == state)
    up_to_direction = weights.cumsum(axis=1)
    squared_amplitude = up_to_direction[:, -1]
    # Golden-ratio steps cover the spread evenly within any narrow band of frequencies.
    share = (rng.random() + np.arange(len(weights)) * _GOLDEN_RATIO) % 1
    direction = sea.directions[(up_to_direction < (share * squared_amplitude)[:, None]).sum(axis=1)]
    phase = 2 * np.pi * rng.random(len(weights))
    return Waves(np.sqrt(squared_amplitude) * np.exp(1j * phase), direction)


def in_time(harmonics: Array) -> Array:
    """Re Σ X exp(-iωt), from rows of X at the first harmonic and up."""
    return irfft(np.pad(harmonics.conj(), ((1, 1), (0, 0))), axis=0, norm="forward") / 2


def by_harmonic(values: Array) -> Array:
    """The inverse of `in_time`."""
    return 2 * rfft(values, axis=0, norm="forward")[1:-1].conj()


# The motion.


class Solution(NamedTuple):
    """An array's motion over a record.

    Attributes
    ----------
    motion
        The DOFs' complex amplitudes [m]: (harmonic, dof).
    velocity
        Each link's velocity [m/s]: (time, link).
    pto_force
        Each damper's force [N]: (time, link).
    drag_force
        The drag [N]: (time, link).
    has_converged
        Whether the array and the forces came to agree. If not, this is the last try.
    """

    motion: Array
    velocity: Array
    pto_force: Array
    drag_force: Array
    has_converged: bool


def lone_impedance(device: Device, omega: Array, band: tuple[float, float]) -> Array:
    """A device's impedance with no dampers or drag. Beyond the `band`, the water acts as it does at its edge."""
    edge = np.clip(omega, *band)
    added_mass = device.hydrodynamics.interpolate("added_mass", edge)
    damping = device.hydrodynamics.interpolate("damping", edge)
    return undamped(device).impedance(omega[:, None, None], added_mass, damping)


def linear_array(
    fleet: Fleet, tolerance: float, placement: Placement, record: Record, waves: Waves
) -> tuple[Array, Array]:
    """The impedance with no dampers or drag, and the waves' force, at every harmonic.

    At harmonics with no waves the devices do not feel each other.
    """
    devices = fleet.devices_of(placement.kind)
    dofs = direct.split_dofs(devices, np.arange(sum(len(device.dofs) for device in devices)))
    size = dofs[-1][-1] + 1
    impedance = np.zeros((len(record.omega), size, size), complex)
    dry = np.zeros((len(record.in_band), size, size), complex)
    for device, own in zip(devices, dofs):
        impedance[:, own[:, None], own] = lone_impedance(device, record.omega, fleet.omega_range)
        dry[:, own[:, None], own] = undamped(device).impedance(record.omega[record.in_band, None, None])

    force = np.zeros((len(record.omega), size), complex)
    height = np.abs(waves.amplitude)
    with one_thread():
        for wave in progress_bar(np.flatnonzero(height > _FAINTEST_WAVE * height.max()), "Frequencies"):
            harmonic = record.in_band[wave]
            omega = record.omega[harmonic]
            water = direct.solve(fleet.linear, placement, omega, waves.direction[[wave]], tolerance)
            impedance[harmonic] = dry[wave] - omega**2 * water.added_mass - 1j * omega * water.damping
            force[harmonic] = waves.amplitude[wave] * water.excitation[:, 0]
    return impedance, force


def periodic_solution(
    impedance: Array, force: Array, omega: Array, links: Links, setting: Array, is_rough: bool = False
) -> Solution:
    """The motion under the waves' `force` (harmonic, dof), with each damper at its `setting` [N s/m].

    If it `is_rough`, it stops as soon as it is good enough for an estimate of the mean power.
    """
    rounds, agreement = _ROUGH if is_rough else _EXACT
    rate = -1j * omega[:, None]
    weights = links.weights
    peak = np.abs(force).sum(axis=1).argmax()
    admittance = omega[peak] * np.abs(
        np.einsum("li,ij,lj->l", weights, np.linalg.inv(impedance[peak]), weights)
    )
    # The geometric mean of the link's own impedance and of what resists it.
    resistance = (setting + _TYPICAL_SPEED * links.drag) * admittance + _LEAST_RESISTANCE
    # A stiff damper that reaches its limit resists far less than its setting says.
    resistance = np.where(np.isfinite(links.max_force), np.minimum(resistance, _STIFFEST), resistance)
    rho = np.sqrt(resistance) / admittance
    compliance = np.linalg.inv(impedance + rate[..., None] * links.matrix(rho))

    sent = np.zeros((2 * len(omega) + 2, len(weights)))
    resisted = np.zeros_like(sent)
    for _ in progress_bar(range(rounds), "Iterations"):
        all_force = force + by_harmonic(rho * sent) @ weights
        motion = (compliance @ all_force[..., None])[..., 0]
        velocity = in_time(rate * motion @ weights.T)
        resisted = _resisted(2 * velocity - sent, rho, setting, links, resisted)
        sent += _OVER_RELAXATION * (resisted - velocity)
        mismatch = np.abs(resisted - velocity).mean(axis=0)
        has_converged = bool((mismatch <= agreement * velocity.std(axis=0) + 1e-9).all())
        if has_converged:
            break
    pto_force = np.clip(setting * resisted, -links.max_force, links.max_force)
    return Solution(
        motion, velocity, pto_force, _drag_per_velocity(links, velocity) * velocity, has_converged
    )


def _drag_per_velocity(links: Links, velocity: Array) -> Array:
    """drag · |v| [N s/m], where a pair of links shares one speed: see `linearise`."""
    weight = np.cbrt(links.drag)
    scaled = weight * velocity
    is_paired = links.partner != np.arange(len(weight))
    return weight**2 * np.hypot(scaled, is_paired * scaled[:, links.partner])


def _resisted(pushed: Array, rho: Array, setting: Array, links: Links, last: Array) -> Array:
    """The velocity v at which ρ v, the damper's force and the drag together equal ρ times `pushed`.

    What a link's partner adds to its drag is taken from the `last` velocity.
    """
    from_partner = _drag_per_velocity(links, last) - links.drag * np.abs(last)

    def speed(damping: Array, force: Array) -> Array:
        """The root of drag v² + damping v = force."""
        return 2 * force / (damping + np.sqrt(damping**2 + 4 * links.drag * force))

    # The force is the lesser of the damper's and its limit, so the speed is the greater of those that each gives.
    push = rho * np.abs(pushed)
    if_under_limit = speed(rho + from_partner + setting, push)
    if_at_limit = speed(rho + from_partner, np.maximum(push - links.max_force, 0))
    return np.sign(pushed) * np.maximum(if_under_limit, if_at_limit)
