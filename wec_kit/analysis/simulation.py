"""A farm's record in one random sea, from the nonlinear solution of `machines.nonlinear`."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len
from scipy.linalg import block_diag

from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.interaction.delivery import Delivery
from wec_kit.interaction.fleet import Placement
from wec_kit.machines.limited_plain import PlainArray
from wec_kit.machines.nonlinear import in_time, linear_array, periodic_solution, wave_components
from wec_kit.support.checks import Array, InputError, positive, whole
from wec_kit.support.memory import check_memory
from wec_kit.support.storage import labelled, position_variables
from wec_kit.waves.climate import WaveClimate

_SAMPLES_PER_WAVE = 8  # At the highest frequency, so that the forces' own harmonics are resolved.


def simulate(
    farm: Farm,
    positions: ArrayLike,
    sea_state: WaveClimate | None = None,
    *,
    duration: float = 3600.0,
    seed: int = 0,
) -> xr.Dataset:
    """Each device's motion and power over time, in one random sea.

    Parameters
    ----------
    farm
        The devices. Under tuned control or a stroke limit, each damper's setting, and whether it is parked,
        are those that the linearised model chooses.
    positions
        Where they are [m], shape (N, 2).
    sea_state
        Such as ``Climate(hs=3, tp=9)``. By default the farm's climate, if that is one sea state.
    duration
        The record's length [s], after which it repeats.
    seed
        The seed of the waves' phases.

    Returns
    -------
    xarray.Dataset
        Over ``time``: the undisturbed ``elevation`` [m] at the origin, ``displacement`` by DOF, and the absorbed
        ``device_power`` and ``power`` [W]. By device: ``mean_absorbed_power``, ``mean_delivered_power`` and
        ``mean_drag_loss`` [W], and the largest damper's ``stroke`` [m], two standard deviations, and
        ``peak_force`` [N].
    """
    climate = farm.climate if sea_state is None else sea_state
    if not isinstance(climate, WaveClimate) or len(climate.hs) != 1:
        raise InputError("A record is of one sea state. Pass it as sea_state=Climate(hs=3, tp=9).")
    farm = farm.replace(climate=climate, headings=farm.heading_angles)
    placement, (low, high) = farm.fleet.place(positions), farm.fleet.omega_range
    devices = farm.fleet.devices_of(placement.kind)
    step = 2 * np.pi / positive(duration, "duration")
    if step > 0.05:
        raise InputError(
            f"A record of {duration:g} s holds too few waves. Give a duration of minutes, in seconds."
        )
    count = 2 * next_fast_len(int(_SAMPLES_PER_WAVE * high / step / 2))
    omega = step * np.arange(1, count // 2)
    size = sum(len(each.dofs) for each in devices)
    check_memory(60 * len(omega) * size * (size + 20), "This record", "Shorten it, or use fewer devices.")

    waves = np.flatnonzero((omega >= low) & (omega <= high))
    amplitude, direction = wave_components(
        climate, omega[waves], step, np.random.default_rng(whole(seed, "seed", 0))
    )
    impedance, force = linear_array(
        farm.fleet, farm.tolerance, placement, devices, omega, waves, amplitude, direction
    )
    settings, parked = _settings(farm, placement, devices)

    links = block_diag(*(each.links.weights for each in devices))
    owner = np.repeat(np.arange(len(devices)), [len(each.links.weights) for each in devices])
    drag, max_force = (
        np.concatenate([getattr(each.links, name) for each in devices]) for name in ("drag", "max_force")
    )
    motion, pto_force = periodic_solution(impedance, force, omega, links, settings, max_force, drag)

    velocity, stroke = (in_time(each @ links.T) for each in (-1j * omega[:, None] * motion, motion))
    by_device = owner[:, None] == np.arange(len(devices))
    power, dragged = (
        (pto_force * velocity) @ by_device,
        (drag * np.abs(velocity) ** 3).mean(axis=0) @ by_device,
    )
    books = Delivery(devices, climate).books(power.mean(axis=0)[None], dragged, parked)
    power *= 1 - books["parked_share"]
    surface = np.zeros((len(omega), 1), dtype=complex)
    surface[waves, 0] = amplitude

    def largest(values: Array) -> Array:
        return (values[:, None] * (by_device & (settings > 0)[:, None])).max(axis=0)

    variables = {
        "elevation": ("time", in_time(surface)[:, 0], "m"),
        "displacement": (("time", "dof"), in_time(motion), "m"),
        "device_power": (("time", "device"), power, "W"),
        "power": ("time", power.sum(axis=1), "W"),
        "mean_absorbed_power": ("device", books["absorbed_power"][0], "W"),
        "mean_delivered_power": ("device", books["power"][0], "W"),
        "mean_drag_loss": ("device", books["drag_loss"][0], "W"),
        "stroke": ("device", largest(2 * stroke.std(axis=0)), "m"),
        "peak_force": ("device", largest(np.abs(pto_force).max(axis=0)), "N"),
        "parked": ("device", books["parked_share"][0] > 0, ""),
        **position_variables(placement.xy),
    }
    names = [f"{index} {dof}" for index, each in enumerate(devices) for dof in each.dofs]
    coords = {"time": ("time", np.arange(count) * duration / count, "s"), "dof": ("dof", names, "")}
    return labelled("record", variables, coords, **farm.settings, seed=seed)


def _settings(farm: Farm, placement: Placement, devices: list[Device]) -> tuple[Array, Array]:
    """Each link's damper as its controller sets it [N s/m], and which devices it parks."""
    if not any(each.max_stroke or each.control == "tuned" for each in devices):
        return np.concatenate([each.links.damping for each in devices]), np.zeros(len(devices), dtype=bool)
    sea = farm.sea(placement.extent)
    operations = PlainArray(farm.fleet, placement, sea).settle(sea.weights)
    return np.concatenate([each.setting for each in operations]), np.array(
        [each.overrun > 0 for each in operations]
    )
