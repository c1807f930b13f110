"""How far a layout's power and q may be off, and what to do about it."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import pdist

from wec_kit.device.device import Device
from wec_kit.interaction.delivery import NO_POWER
from wec_kit.interaction.fast.model import Model
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import Grid, PowerSpectrum, fixed_grid
from wec_kit.waves.sea import Sea

LARGE_ERROR = 0.005  # In q: about what separates a search's best layouts.
_LARGE_IN_POWER = {"power_error": 0.01, "interpolation_error": 0.01}
_REMEDIES = {
    "frequency_error": "The frequency step is too coarse for this layout: q changes by {:.3f} on a finer "
    'grid. Use frequencies="converged", or a finer array.',
    "truncation_error": "Truncation changes q by {:.3f}. Give the Farm a smaller `tolerance`.",
    "power_error": "The power changes by {:.1%} on a finer grid, whatever q does. Use "
    'frequencies="converged", a finer array, or a smaller `tolerance`.',
    "interpolation_error": "The BEM's frequencies are so far apart that interpolating between them may change "
    "the power by {:.1%} or more. Build the device with more frequencies in `omega`, or leave `omega` out.",
    "near_field_error": "The devices are close enough for missing evanescent modes to change q by about "
    "{:.3f}. Build them in finite depth with more `evanescent_modes`.",
    "power_outside_grid": "About {:.1%} of the power, and {spectrum_outside_grid:.1%} of the spectrum, lies "
    "outside the frequency grid. Widen `frequencies`, or the device's `omega`, which may need a finer mesh.",
}


def complaints(estimates: dict[str, float]) -> list[str]:
    """A message, with its remedy, for each estimate that is large."""
    messages = []
    for name, remedy in _REMEDIES.items():
        error = estimates.get(name, 0)
        if name == "power_error":  # Power that is missing from the grid's ends has its own message.
            error -= estimates.get("power_outside_grid", 0)
        if error > _LARGE_IN_POWER.get(name, LARGE_ERROR):
            messages.append(remedy.format(estimates[name], **estimates))
    return messages


def interpolation_error(fleet: Fleet, climate: WaveClimate) -> float:
    """How much of the lone devices' power moves when the BEM's results are interpolated in other ways."""
    grid = fixed_grid(np.linspace(*fleet.omega_range, 300))  # Several samples between the BEM's frequencies.
    sea = Sea(climate, grid, harmonics=8)  # Few directions will do for a ratio.
    devices = [kind.device for kind in fleet.kinds]
    headings = [kind.heading for kind in fleet.kinds]

    def power_by_frequency(devices: list[Device]) -> Array:
        response = Fleet(devices, headings).lone_power(sea.omega, sea.directions)
        return np.einsum("fd,fdk->fk", sea.weights, response)

    splined = power_by_frequency(devices)
    changes = []
    for variants in zip(*(device.hydrodynamics.other_interpolations for device in devices)):
        others = [device.replace(hydrodynamics=variant) for device, variant in zip(devices, variants)]
        changes.append(np.abs(power_by_frequency(others) - splined).sum())
    return float(max(changes) / max(splined.sum(), NO_POWER))


def near_field_error(fleet: Fleet, placement: Placement) -> float:
    """The order of magnitude of what the devices' missing evanescent modes would do to q.

    Neighbours' local flows couple as dipoles, (radius / distance)³, and the first missing mode decays
    across the gap between them.
    """
    known = min(device.hydrodynamics.evanescent_modes for device in fleet.devices)
    decay_rate = (known + 0.5) * np.pi / fleet.depth
    radius = fleet.radii[placement.kind].mean()
    distance = pdist(placement.xy)
    gap = np.maximum(distance - 2 * radius, 0)
    coupling = np.minimum(radius / distance, 0.5) ** 3 * np.exp(-decay_rate * gap)
    # Each pair acts on two devices, and a power changes twice as much as an amplitude.
    return float(4 * coupling.sum() / len(placement.xy))


def outside_grid(grid: Grid, climate: WaveClimate, spectrum: PowerSpectrum) -> dict[str, float]:
    """The shares of the power, and of the waves' spectrum, that a `grid` does not cover."""
    lowest = grid.omega[0] - grid.width[0] / 2
    highest = grid.omega[-1] + grid.width[-1] / 2
    omega = np.geomspace(0.02, 60, 4000)  # All that any spectrum holds.
    variance = climate.mean_spectrum(omega) * np.gradient(omega)
    is_outside = (omega < lowest) | (omega > highest)
    return {
        "power_outside_grid": spectrum.share_outside(lowest, highest),
        "spectrum_outside_grid": variance[is_outside].sum() / variance.sum(),
    }


def error_estimates(
    placement: Placement, power: float, model: Callable[..., Model], spectrum: PowerSpectrum
) -> dict[str, float]:
    """The estimates that `Farm.evaluate` lists, for a `power` [W]. `model` takes the options of `Farm.model`."""
    working = model()
    q = power / working.power_alone(placement)
    finer_power, finer_q = model(refinement=2.0).power_and_q(placement)
    tighter_power, tighter_q = model(tolerance=working.tolerance / 10).power_and_q(placement)
    _, propagating_q = model(evanescent=False).power_and_q(placement)
    return {
        "frequency_error": abs(finer_q - q),
        "truncation_error": abs(tighter_q - q),
        "power_error": max(abs(power / finer_power - 1), abs(power / tighter_power - 1)),
        "interpolation_error": interpolation_error(working.fleet.linear, working.sea.climate),
        "evanescent_effect": q - propagating_q,
        "near_field_error": near_field_error(working.fleet, placement),
        **outside_grid(working.sea.grid, working.sea.climate, spectrum),
        # The farm fills these in, if it has machines.
        **dict.fromkeys(("model_error", "class_error", "saturation_error", "shortcut_error"), 0.0),
    }
