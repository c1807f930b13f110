"""An array solved by Capytaine on all its panels at once: slow, and independent of the partial waves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from wec_kit.bem.capytaine_bridge import solve_body
from wec_kit.device.device import Device
from wec_kit.hydro.hull import NO_LID
from wec_kit.hydro.symmetry import turn
from wec_kit.interaction.direct import respond
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.interaction.regular_waves import for_regular_waves
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, angle, angles, points, positive
from wec_kit.support.memory import check_memory


class WholeArray(NamedTuple):
    """The answer for one unit wave, in the terms of `solve_array`, with the total `elevation` at probes."""

    added_mass: Array
    damping: Array
    excitation: Array
    motion: Array
    device_power: Array
    elevation: Array


@checked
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
    fleet = for_regular_waves(Fleet(device, angles(headings, "headings")))
    placement = fleet.place(positions)
    omega = positive(omega, "omega")
    direction = angle(direction, "direction")
    method = fleet.devices[0].hydrodynamics.method
    if probes is not None and method != "indirect":
        raise InputError('Capytaine gives the surface only by its indirect method. Pass method="indirect".')
    surface = np.empty((0, 2)) if probes is None else points(probes, "probes")

    hull, lid, motions = _one_body(fleet, placement, omega)
    force, elevation = solve_body(
        hull, lid, motions, omega, direction, fleet.depth, fleet.density, method, surface
    )
    # The first column is from the waves, and the others from each DOF's motion.
    excitation, from_motion = np.split(force, [1], axis=1)
    added_mass = from_motion.real / omega**2
    damping = from_motion.imag / omega
    motion, power = respond(fleet.devices_of(placement.kind), omega, added_mass, damping, excitation)
    total_elevation = elevation @ np.append(1, motion)
    return WholeArray(added_mass, damping, excitation.ravel(), motion.ravel(), power.ravel(), total_elevation)


def _one_body(fleet: Fleet, placement: Placement, omega: float) -> tuple[Array, Array, Array]:
    """All the hulls' panels, all the lids', and the motions (dof, panel, 3), in the site's axes."""
    hulls = []
    lids = []
    motions = []
    for kind, (x, y) in zip(placement.kind, placement.xy):
        device, heading = fleet.kinds[kind]
        needs_lid = device.hydrodynamics.lid and device.hull.lid_share(omega) > 0.5
        lid = device.hull.lid() if needs_lid else NO_LID
        hulls.append(device.hull.panels @ turn(heading) + [x, y, 0])
        lids.append(lid @ turn(heading) + [x, y, 0])
        motions.append(device.hydrodynamics.motions @ turn(heading))
    panels = sum(map(len, hulls + lids))
    check_memory(64 * panels**2, "A BEM solve of the whole array", "Use coarser meshes.")  # Four matrices.
    by_axis = [block_diag(*(motion[..., axis] for motion in motions)) for axis in range(3)]
    return np.concatenate(hulls), np.concatenate(lids), np.stack(by_axis, axis=-1)
