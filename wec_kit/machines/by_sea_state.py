"""One device alone in each sea state: the entries of its power matrix."""

import numpy as np

from wec_kit.device.device import Device
from wec_kit.interaction.fleet import Fleet
from wec_kit.machines.ladder import Ladder
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.climate import Climate
from wec_kit.waves.grids import fixed_grid
from wec_kit.waves.sea import Sea


def device_by_sea_state(device: Device, climate: Climate) -> dict[str, Array]:
    """The books [W], and the largest damper's stroke [m], force [N] and setting [N s/m]."""
    fleet = Fleet(device)
    if not device.links.damping.any():
        raise InputError("The device has no `pto_damping`, so it absorbs no power. tune_pto finds one.")
    sea = Sea(climate, fixed_grid(np.linspace(*fleet.omega_range, 600)), 24)
    device.hydrodynamics.check_damping(sea.omega)
    ladder, dampers = Ladder(fleet, sea), device.links.damping > 0
    running = ladder.alone[0]
    books = {name: values[:, 0] for name, values in ladder.lone_books().items()}
    force = np.minimum(2 * running.setting * running.velocity, device.links.max_force)
    own = {"stroke": running.stroke, "pto_force": force, "pto_damping": running.setting}
    return books | {
        name: values[:, dampers].max(axis=1) * (1 - books["parked_share"]) for name, values in own.items()
    }
