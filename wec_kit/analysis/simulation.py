"""A farm's record in one random sea, from the nonlinear solution of `machines.records`."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.device.links import Links, ownership
from wec_kit.farm import Farm
from wec_kit.interaction.delivery import Delivery, Intake
from wec_kit.interaction.fleet import Placement
from wec_kit.machines.plain import PlainArray
from wec_kit.machines.records import Record, in_time, linear_array, periodic_solution, random_waves
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, positive, whole
from wec_kit.support.memory import check_memory
from wec_kit.support.storage import labelled, position_variables
from wec_kit.waves.climate import WaveClimate

_SHORTEST_RECORD = 2 * np.pi / 0.05  # [s] at full size. Its harmonics are about a spectrum's peak apart.


@checked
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
    if len(climate.hs) != 1:
        raise InputError("A record is of one sea state. Pass it as sea_state=Climate(hs=3, tp=9).")
    farm = farm.replace(climate=climate, headings=farm.heading_angles)
    placement = farm.fleet.place(positions)
    devices = farm.fleet.devices_of(placement.kind)
    dof_names = [f"{index} {dof}" for index, device in enumerate(devices) for dof in device.dofs]
    record = _record(farm, positive(duration, "duration"), len(dof_names))
    rng = np.random.default_rng(whole(seed, "seed", 0))
    farm.warn_of_band()

    waves = random_waves(record.sea(climate), 0, rng)
    impedance, force = linear_array(farm.fleet, farm.tolerance, placement, record, waves)
    links = Links.joined([device.links for device in devices])
    setting, headroom = _controllers(farm, placement, links)
    solution = periodic_solution(impedance, force, record.omega, links, setting)
    if not solution.has_converged:
        raise InputError(
            "The record does not converge. Check that the radiation damping is positive, and the drag's units."
        )

    is_owned = ownership([device.links for device in devices])
    power = (solution.pto_force * solution.velocity) @ is_owned
    drag_power = (solution.drag_force * solution.velocity) @ is_owned
    intake = Intake(power.mean(axis=0, keepdims=True), drag_power.mean(axis=0), headroom)
    books = Delivery(devices, climate.hs, np.zeros(1), intake).books()
    power *= 1 - books["parked_share"]
    surface = np.zeros((len(record.omega), 1), dtype=complex)
    surface[record.in_band, 0] = waves.amplitude
    stroke = 2 * in_time(solution.motion @ links.weights.T).std(axis=0)

    def of_largest_damper(by_link: Array) -> Array:
        return ((by_link * (setting > 0))[:, None] * is_owned).max(axis=0)

    variables = {
        "elevation": ("time", in_time(surface)[:, 0], "m"),
        "displacement": (("time", "dof"), in_time(solution.motion), "m"),
        "device_power": (("time", "device"), power, "W"),
        "power": ("time", power.sum(axis=1), "W"),
        "mean_absorbed_power": ("device", books["absorbed_power"][0], "W"),
        "mean_delivered_power": ("device", books["power"][0], "W"),
        "mean_drag_loss": ("device", books["drag_loss"][0], "W"),
        "stroke": ("device", of_largest_damper(stroke), "m"),
        "peak_force": ("device", of_largest_damper(np.abs(solution.pto_force).max(axis=0)), "N"),
        "parked": ("device", books["parked_share"][0] > 0, ""),
        **position_variables(placement.xy),
    }
    coords = {"time": ("time", record.time, "s"), "dof": ("dof", dof_names, "")}
    return labelled("record", variables, coords, **farm.settings, seed=seed)


def _record(farm: Farm, duration: float, dofs: int) -> Record:
    if duration < _SHORTEST_RECORD * farm.fleet.scale**0.5:
        raise InputError(
            f"A record of {duration:g} s holds too few waves. Give a duration of minutes, in seconds."
        )
    _, highest = farm.fleet.omega_range
    harmonics = duration * highest  # Roughly, and before any array of that length is made.
    check_memory(40 * harmonics * dofs * (dofs + 20), "This record", "Shorten it, or use fewer devices.")
    return Record(duration, farm.fleet.omega_range)


def _controllers(farm: Farm, placement: Placement, links: Links) -> tuple[Array, Array | float]:
    """Each link's damper as its controller sets it [N s/m], and each device's headroom before it is parked."""
    if not any(device.max_stroke or device.control == "tuned" for device in farm.fleet.devices):
        return links.damping, np.inf
    array = PlainArray(farm.fleet, placement, farm.sea(placement.extent))
    operation, headroom = array.settle(np.array([0]))
    return operation.setting[0], headroom
