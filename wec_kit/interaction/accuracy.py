"""How far a layout's power and q may be off, and what to do about it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from wec_kit.device.device import Device
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import PowerSpectrum, fixed_grid
from wec_kit.waves.sea import Sea

LARGE_ERROR = 0.005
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
    "outside the frequency grid. Widen `frequencies`, or the device's `omega`.",
}


def estimate(
    placement: Placement, power: float, model: Callable[..., Any], spectrum: PowerSpectrum
) -> dict[str, float]:
    """The estimates that `Farm.evaluate` lists. `model` takes the options of `Farm.model`."""
    working = model()
    q = power / working.power_alone(placement)
    finer_power, finer_q = model(refinement=2.0).power_and_q(placement)
    tighter_power, tighter_q = model(tolerance=working.tolerance / 10).power_and_q(placement)
    grid = working.sea.grid
    band = grid.omega[[0, -1]] + grid.width[[0, -1]] * [-0.5, 0.5]
    omega = np.geomspace(0.02, 60, 4000)
    variance = working.sea.climate.mean_spectrum(omega) * np.gradient(omega)
    return {
        "frequency_error": abs(finer_q - q),
        "truncation_error": abs(tighter_q - q),
        "power_error": max(abs(power / finer_power - 1), abs(power / tighter_power - 1)),
        "interpolation_error": interpolation_error(working.fleet.linear, working.sea.climate),
        "evanescent_effect": q - model(evanescent=False).power_and_q(placement)[1],
        "near_field_error": _near_field_error(working.fleet, placement),
        "power_outside_grid": spectrum.share_outside(*band),
        "spectrum_outside_grid": variance[(omega < band[0]) | (omega > band[1])].sum() / variance.sum(),
    }


def complaints(estimates: dict[str, float]) -> list[str]:
    """A message, with its remedy, for each estimate that is large."""
    # Power that is missing from the grid's ends has its own message.
    own = estimates | {
        "power_error": estimates.get("power_error", 0) - estimates.get("power_outside_grid", 0)
    }
    large = [name for name in _REMEDIES if own.get(name, 0) > _LARGE_IN_POWER.get(name, LARGE_ERROR)]
    return [_REMEDIES[name].format(estimates[name], **estimates) for name in large]


def interpolation_error(fleet: Fleet, climate: WaveClimate) -> float:
    """How much of the lone devices' power moves when the BEM's results are interpolated in other ways."""
    sea = Sea(climate, fixed_grid(np.linspace(*fleet.omega_range, 300)), 8)

    def density(devices: list[Device]) -> Array:
        kinds = Fleet(devices, [heading for _, heading in fleet.kinds])
        return np.einsum("fd,fdk->fk", sea.weights, kinds.lone_power(sea.omega, sea.directions))

    devices = [device for device, _ in fleet.kinds]
    rivals = zip(
        *([each.replace(hydrodynamics=rival) for rival in each.hydrodynamics.rivals] for each in devices)
    )
    splined = density(devices)
    return float(max(np.abs(density(list(each)) - splined).sum() for each in rivals) / splined.sum())


def _near_field_error(fleet: Fleet, placement: Placement) -> float:
    """The order of magnitude of what the devices' missing evanescent modes would do to q.

    Neighbours' local flows couple as dipoles, (radius / distance)³, and the first missing mode decays
    across the gap between them.
    """
    known = min(device.hydrodynamics.evanescent_modes for device in fleet.devices)
    decay = (known + 0.5) * np.pi / fleet.depth
    radius, distance = fleet.radii[placement.kind].mean(), pdist(placement.xy)
    gap = np.maximum(distance - 2 * radius, 0)
    coupling = np.minimum(radius / distance, 0.5) ** 3 * np.exp(-decay * gap)
    return float(4 * coupling.sum() / len(placement.xy))
