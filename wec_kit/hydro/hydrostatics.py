"""Rigid motions of a hull, and their inertia and hydrostatic stiffness."""

import numpy as np

from wec_kit.hydro.hull import Hull, quadrature
from wec_kit.support.checks import Array
from wec_kit.waves.dispersion import GRAVITY

RIGID_DOFS = ("surge", "sway", "heave", "roll", "pitch", "yaw")


def rigid_motions(centre: Array) -> Array:
    """For each rigid DOF about `centre` [m], the 3 x 4 matrix that takes (1, x, y, z) to a displacement."""
    motions = np.zeros((6, 3, 4))
    for axis, unit in enumerate(np.eye(3)):
        motions[axis, :, 0] = unit
        motions[3 + axis] = np.cross(unit, np.vstack([-centre, np.eye(3)])).T
    return motions


def homogeneous(points: Array) -> Array:
    """Rows of (1, x, y, z)."""
    return np.column_stack([np.ones(len(points)), points])


def volume_moments(hull: Hull) -> Array:
    """The integrals over the displaced volume of the products of (1, x, y, z), as a 4 x 4 matrix."""
    points, areas = quadrature(hull.panels)
    terms = homogeneous(points)
    # The divergence theorem along x needs neither the waterplane nor a level bottom.
    power_of_x = np.add.outer(*2 * [np.array([0, 1, 0, 0])])
    return (terms.T * points[:, 0] * areas[:, 0]) @ terms / (power_of_x + 1)


def centre_of_buoyancy(hull: Hull) -> Array:
    """The centroid [m] of the displaced volume."""
    moments = volume_moments(hull)
    return moments[0, 1:] / moments[0, 0]


def rigid_inertia(hull: Hull, mass: float, centre_of_mass: Array, rotation_centre: Array) -> Array:
    """The 6 x 6 mass matrix [SI] of `mass` [kg] spread like the displaced water about `centre_of_mass`."""
    shift = np.eye(4)
    shift[1:, 0] = centre_of_mass - centre_of_buoyancy(hull)
    moments = mass / hull.volume * shift @ volume_moments(hull) @ shift.T
    motions = rigid_motions(rotation_centre)
    return np.einsum("iak,kl,jal->ij", motions, moments, motions)


def rigid_stiffness(
    hull: Hull, density: float, mass: float, centre_of_mass: Array, rotation_centre: Array
) -> Array:
    """The 6 x 6 stiffness [SI] from buoyancy and weight."""
    points, areas = quadrature(hull.panels)
    rise = homogeneous(points) @ rigid_motions(rotation_centre)[:, 2].T
    stiffness = -density * (rise.T * areas[:, 2]) @ rise  # Over the waterplane, which closes the hull.
    arm = density * hull.volume * (centre_of_buoyancy(hull) - rotation_centre)
    arm -= mass * (centre_of_mass - rotation_centre)
    stiffness[[3, 4], [3, 4]] += arm[2]
    stiffness[[3, 4], 5] -= arm[:2]
    return GRAVITY * stiffness
