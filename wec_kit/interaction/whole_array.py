"""An array solved by Capytaine on all its panels at once: slow, and independent of the partial waves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from wec_kit.bem.capytaine_bridge import solve_body
from wec_kit.device.device import Device
from wec_kit.hydro.hull import NO_LID
from wec_kit.interaction.direct import respond
from wec_kit.interaction.fleet import Fleet
from wec_kit.interaction.regular_waves import for_regular_waves
from wec_kit.support.checks import Array, InputError, number, points, positive
from wec_kit.support.memory import check_memory


class WholeArray(NamedTuple):
    """The answer for one unit wave, in the terms of `solve_array`, with the total `elevation` at probes."""

    added_mass: Array
    damping: Array
    excitation: Array
    motion: Array
    device_power: Array
    elevation: Array


def solve_whole_array(
    device: Device | Sequence[Device],
    positions: ArrayLike,
    omega: float,
    direction: float = 0.0,
    *,
    headings: ArrayLike = 0.0,
    probes: ArrayLike | None = None,
) -> WholeArray:
    """Solve one regular wave on the devices' own panels. The arguments are those of `solve_array`.

    `probes` are points [m] on the surface. They need devices built with ``method="indirect"``.
    """
    fleet, omega = for_regular_waves(Fleet(device, headings)), positive(omega, "omega")
    placement = fleet.place(positions)
    method = fleet.devices[0].hydrodynamics.method
    if probes is not None and method != "indirect":
        raise InputError('Capytaine gives the surface only by its indirect method. Pass method="indirect".')
    hulls, lids, motions, devices = [], [], [], []
    for kind, (x, y) in zip(placement.kind, placement.xy):
        each, heading = fleet.kinds[kind]
        turn = block_diag([[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]], 1)
        hulls.append(each.hull.panels @ turn + [x, y, 0])
        needs_lid = each.hydrodynamics.lid and each.hull.lid_share(omega) > 0.5
        lids.append((each.hull.lid() if needs_lid else NO_LID) @ turn + [x, y, 0])
        motions.append(each.hydrodynamics.motions @ turn)
        devices.append(each)
    hull, lid = np.concatenate(hulls), np.concatenate(lids)
    check_memory(64 * (len(hull) + len(lid)) ** 2, "A BEM solve of the whole array", "Use coarser meshes.")
    fields = np.stack([block_diag(*(motion[..., axis] for motion in motions)) for axis in range(3)], axis=-1)

    surface = np.empty((0, 2)) if probes is None else points(probes, "probes")
    water = (omega, number(direction, "direction"), fleet.depth, fleet.density)
    force, elevation = solve_body(hull, lid, fields, *water, method, surface)
    added_mass, damping = force[:, 1:].real / omega**2, force[:, 1:].imag / omega
    motion, power = respond(devices, omega, added_mass, damping, force[:, :1])
    return WholeArray(
        added_mass, damping, force[:, 0], motion[:, 0], power[0], elevation @ np.append(1, motion)
    )
